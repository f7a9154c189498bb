//! Line charts, laid out in rows.

use std::ops::Range;

use plotters::{coord::Shift, prelude::*};

/// Coordinates are whole numbers, so the picture is drawn this much larger than it is shown to keep curves smooth.
const PIXEL: u32 = 8;
const PANEL: (u32, u32) = (620 * PIXEL, 400 * PIXEL);
const FONT: &str = "sans-serif";

/// One chart. Its curves run from dark to light.
#[derive(Clone)]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x_label: &'static str,
    pub(crate) y_label: &'static str,
    pub(crate) curves: Vec<Curve>,
}

/// Lines that share a colour and a label. A point that is not finite breaks a line.
#[derive(Clone)]
pub(crate) struct Curve {
    pub(crate) label: Option<String>,
    pub(crate) lines: Vec<Vec<(f64, f64)>>,
}

/// One picture of all the charts.
pub(crate) fn render(rows: &[Vec<Chart>]) -> String {
    let (across, down) = (rows.iter().map(Vec::len).max().unwrap_or(1), rows.len().max(1));
    let (mut svg, drawn) = (String::new(), (PANEL.0 * across as u32, PANEL.1 * down as u32));
    {
        let canvas = SVGBackend::with_string(&mut svg, drawn).into_drawing_area();
        let panels = canvas.split_evenly((down, across));
        let mut charts = rows.iter().zip(panels.chunks(across)).flat_map(|(charts, panels)| charts.iter().zip(panels));
        // Drawing into a string cannot fail.
        let _ = canvas
            .fill(&WHITE)
            .and_then(|()| charts.try_for_each(|(chart, panel)| chart.draw(panel)))
            .and_then(|()| canvas.present());
    }
    let size = |(width, height): (u32, u32)| format!(r#"width="{width}" height="{height}""#);
    svg.replacen(&size(drawn), &size((drawn.0 / PIXEL, drawn.1 / PIXEL)), 1)
}

impl Chart {
    pub(crate) fn new(title: String, x_label: &'static str, y_label: &'static str, curves: Vec<Curve>) -> Self {
        Self { title, x_label, y_label, curves }
    }
    fn draw(&self, panel: &DrawingArea<SVGBackend, Shift>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        const LONGEST_TITLE: usize = 64;
        const LEGEND_WIDTH: u32 = 130 * PIXEL;
        let is_finite = |point: &(f64, f64)| point.0.is_finite() && point.1.is_finite();
        let points = || self.curves.iter().flat_map(|curve| &curve.lines).flatten().copied().filter(is_finite);
        // XML has no way to write most control characters.
        let title: String = self
            .title
            .chars()
            .filter(|c| !c.is_control() && !('\u{fffe}'..='\u{ffff}').contains(c))
            .take(LONGEST_TITLE)
            .collect();
        let (plot, legend) = panel
            .margin(8 * PIXEL, 0, 0, 0)
            .titled(&title, (FONT, 18 * PIXEL))?
            .split_horizontally(PANEL.0 - LEGEND_WIDTH);
        let mut chart = ChartBuilder::on(&plot)
            .margin(14 * PIXEL)
            .x_label_area_size(44 * PIXEL)
            .y_label_area_size(64 * PIXEL)
            .build_cartesian_2d(span(points().map(|point| point.0), 0.0), span(points().map(|point| point.1), 0.04))?;
        chart
            .configure_mesh()
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_labels(7)
            .y_labels(8)
            .max_light_lines(0)
            .set_all_tick_mark_size(5 * PIXEL)
            .bold_line_style(BLACK.mix(0.1).stroke_width(PIXEL))
            .axis_style(BLACK.stroke_width(PIXEL))
            .label_style((FONT, 15 * PIXEL))
            .draw()?;
        for (index, curve) in self.curves.iter().enumerate() {
            let style = ViridisRGB::get_color(0.85 * index as f64 / (self.curves.len() - 1).max(1) as f64)
                .stroke_width(2 * PIXEL);
            for piece in curve.lines.iter().flat_map(|line| line.split(|point| !is_finite(point))) {
                match piece {
                    [point] => chart.draw_series([Circle::new(*point, 3 * PIXEL, style.filled())])?,
                    _ => chart.draw_series([PathElement::new(piece, style)])?,
                };
            }
            if let Some(label) = &curve.label {
                let at = |x: i32, y: i32| (x * PIXEL as i32, (y + 30 + 22 * index as i32) * PIXEL as i32);
                legend.draw(&PathElement::new([at(0, 0), at(18, 0)], style))?;
                legend.draw(&Text::new(label.as_str(), at(24, -6), (FONT, 15 * PIXEL)))?;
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
