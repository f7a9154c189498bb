//! Line charts, laid out in rows.

use std::ops::Range;

use plotters::{coord::Shift, prelude::*};

const PANEL: (u32, u32) = (620, 400);
const FONT: &str = "sans-serif";

/// One chart. Its curves run from dark to light.
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x_label: &'static str,
    pub(crate) y_label: &'static str,
    pub(crate) curves: Vec<Curve>,
}

/// Lines that share a colour and a label. A point that is not finite breaks a line.
pub(crate) struct Curve {
    pub(crate) label: Option<String>,
    pub(crate) lines: Vec<Vec<(f64, f64)>>,
}

/// One picture of all the charts.
pub(crate) fn render(rows: &[Vec<Chart>]) -> String {
    let (across, down) = (rows.iter().map(Vec::len).max().unwrap_or(1), rows.len().max(1));
    let mut svg = String::new();
    {
        let canvas =
            SVGBackend::with_string(&mut svg, (PANEL.0 * across as u32, PANEL.1 * down as u32)).into_drawing_area();
        let panels = canvas.split_evenly((down, across));
        let mut charts = rows.iter().zip(panels.chunks(across)).flat_map(|(charts, panels)| charts.iter().zip(panels));
        // Drawing into a string cannot fail.
        let _ = canvas
            .fill(&WHITE)
            .and_then(|()| charts.try_for_each(|(chart, panel)| chart.draw(panel)))
            .and_then(|()| canvas.present());
    }
    svg
}

impl Chart {
    fn draw(&self, panel: &DrawingArea<SVGBackend, Shift>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        const LONGEST_TITLE: usize = 64;
        const LEGEND_WIDTH: u32 = 130;
        let is_finite = |point: &(f64, f64)| point.0.is_finite() && point.1.is_finite();
        let points = || self.curves.iter().flat_map(|curve| &curve.lines).flatten().copied().filter(is_finite);
        // XML has no way to write most control characters.
        let title: String = self
            .title
            .chars()
            .filter(|c| !c.is_control() && !('\u{fffe}'..='\u{ffff}').contains(c))
            .take(LONGEST_TITLE)
            .collect();
        let (plot, legend) = panel.titled(&title, (FONT, 18))?.split_horizontally(PANEL.0 - LEGEND_WIDTH);
        let mut chart = ChartBuilder::on(&plot)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(span(points().map(|point| point.0), 0.0), span(points().map(|point| point.1), 0.04))?;
        chart
            .configure_mesh()
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_labels(7)
            .y_labels(8)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 15))
            .draw()?;
        for (index, curve) in self.curves.iter().enumerate() {
            let style =
                ViridisRGB::get_color(0.85 * index as f64 / (self.curves.len() - 1).max(1) as f64).stroke_width(2);
            for piece in curve.lines.iter().flat_map(|line| line.split(|point| !is_finite(point))) {
                match piece {
                    [point] => chart.draw_series([Circle::new(*point, 3, style.filled())])?,
                    _ => chart.draw_series([PathElement::new(piece, style)])?,
                };
            }
            if let Some(label) = &curve.label {
                let y = 30 + 22 * index as i32;
                legend.draw(&PathElement::new([(0, y), (18, y)], style))?;
                legend.draw(&Text::new(label.as_str(), (24, y - 6), (FONT, 15)))?;
            }
        }
        Ok(())
    }
}

/// The range of `values`, widened by a share of itself, and never empty.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values
        .fold(None, |span, value| {
            Some(span.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        })
        .unwrap_or((0.0, 1.0));
    let pad = if high - low > 1e-6 * high.abs() { margin * (high - low) } else { 0.01 * high.abs().max(1e-12) };
    low - pad..high + pad
}
