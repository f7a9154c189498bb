//! Line charts, laid out in rows.

use std::ops::Range;

use plotters::{coord::Shift, prelude::*};

use crate::series::Series;

/// Coordinates are whole numbers, so the picture is drawn this much larger than it is shown to keep curves smooth.
const PIXEL: u32 = 8;
const PANEL: (u32, u32) = (650 * PIXEL, 400 * PIXEL);
const FONT: &str = "sans-serif";

/// One chart, for [`render`].
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) title: String,
    x_label: &'static str,
    y_label: &'static str,
    curves: Vec<Series>,
    is_logarithmic: bool,
    shading: Vec<[f64; 5]>,
    /// The ranges of the axes, if they are not those of the points.
    view: Option<[Range<f64>; 2]>,
}

/// One SVG picture of all the charts, in rows.
pub fn render(rows: &[Vec<Chart>]) -> String {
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
    // Smoothed edges would leave seams between shaded cells.
    svg.replacen(&size(drawn), &size((drawn.0 / PIXEL, drawn.1 / PIXEL)), 1)
        .replace("<rect ", r#"<rect shape-rendering="crispEdges" "#)
}

impl Chart {
    /// A chart whose curves run from dark to light.
    pub fn new(title: impl Into<String>, x_label: &'static str, y_label: &'static str, curves: Vec<Series>) -> Self {
        Self { title: title.into(), x_label, y_label, curves, is_logarithmic: false, shading: Vec::new(), view: None }
    }

    /// Makes both axes logarithmic, marks each point, and gives each curve a hue of its own.
    #[must_use]
    pub fn logarithmic(mut self) -> Self {
        self.curves
            .iter_mut()
            .flat_map(|curve| &mut curve.lines)
            .flatten()
            .for_each(|point| *point = (point.0.log10(), point.1.log10()));
        Self { is_logarithmic: true, ..self }
    }

    /// Shades the plane by `value`, from dark at 0 to light at its largest, on a grid over the two ranges.
    #[must_use]
    pub fn shaded(self, x: Range<f64>, y: Range<f64>, mut value: impl FnMut(f64, f64) -> f64) -> Self {
        const CELLS: u32 = 40;
        let at = |range: &Range<f64>, cell: u32, share: f64| {
            range.start + (range.end - range.start) * (f64::from(cell) + share) / f64::from(CELLS)
        };
        let cell = |(i, j)| {
            [at(&x, i, 0.0), at(&y, j, 0.0), at(&x, i, 1.0), at(&y, j, 1.0), value(at(&x, i, 0.5), at(&y, j, 0.5))]
        };
        Self { shading: (0..CELLS * CELLS).map(|index| (index % CELLS, index / CELLS)).map(cell).collect(), ..self }
    }

    /// Fixes the ranges of the axes. The points must lie within them.
    pub(crate) fn within(self, view: [Range<f64>; 2]) -> Self {
        Self { view: Some(view), ..self }
    }

    fn draw(&self, panel: &DrawingArea<SVGBackend, Shift>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        const LONGEST_TITLE: usize = 64;
        const LEGEND_WIDTH: u32 = 160 * PIXEL;
        let is_finite = |point: &(f64, f64)| point.0.is_finite() && point.1.is_finite();
        let corners = || self.shading.iter().flat_map(|cell| [(cell[0], cell[1]), (cell[2], cell[3])]);
        let points =
            || self.curves.iter().flat_map(|curve| &curve.lines).flatten().copied().chain(corners()).filter(is_finite);
        let decades =
            |range: Range<f64>| if self.is_logarithmic { range.start.floor()..range.end.ceil() } else { range };
        let [across, up] = self.view.clone().unwrap_or_else(|| {
            [
                decades(span(points().map(|point| point.0), 0.0)),
                decades(span(points().map(|point| point.1), if self.shading.is_empty() { 0.04 } else { 0.0 })),
            ]
        });
        let tick = |&place: &f64| match place {
            _ if !self.is_logarithmic => format!("{place:.5e}")
                .parse::<f64>()
                .map_or(String::new(), |place| (if place.abs() < 1e-14 { 0.0 } else { place }).to_string()),
            _ if (place - place.round()).abs() < 1e-6 => format!("1e{}", place.round() + 0.0),
            _ => String::new(),
        };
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
            .build_cartesian_2d(across, up)?;
        chart
            .configure_mesh()
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_labels(7)
            .y_labels(8)
            .max_light_lines(0)
            .set_all_tick_mark_size(5 * PIXEL)
            .bold_line_style(BLACK.mix(0.1).stroke_width(PIXEL))
            .axis_style(BLACK.stroke_width(PIXEL))
            .label_style((FONT, 15 * PIXEL))
            .draw()?;
        let peak = self.shading.iter().map(|cell| cell[4]).fold(f64::MIN_POSITIVE, f64::max);
        let shade = |value: f64| ViridisRGB::get_color((value / peak).clamp(0.0, 1.0)).filled();
        chart.draw_series(
            self.shading.iter().map(|cell| Rectangle::new([(cell[0], cell[1]), (cell[2], cell[3])], shade(cell[4]))),
        )?;
        let at = |row: usize, x: i32, y: i32| (x * PIXEL as i32, (y + 30 + 22 * row as i32) * PIXEL as i32);
        for (row, share) in [1.0, 0.75, 0.5, 0.25, 0.0].into_iter().enumerate().filter(|_| !self.shading.is_empty()) {
            legend.draw(&Rectangle::new([at(row, 0, -8), at(row, 18, 8)], shade(share * peak)))?;
            legend.draw(&Text::new(format!("{:.1}", share * peak), at(row, 24, -6), (FONT, 15 * PIXEL)))?;
        }
        let mut labelled = 0;
        for (index, curve) in self.curves.iter().enumerate() {
            let style =
                curve.colour(index, self.curves.len(), self.is_logarithmic).stroke_width(curve.width() * PIXEL / 2);
            for piece in curve.lines.iter().flat_map(|line| line.split(|point| !is_finite(point))) {
                if piece.len() > 1 {
                    chart.draw_series([PathElement::new(piece, style)])?;
                }
                if piece.len() == 1 || (self.is_logarithmic && !curve.is_floor()) {
                    chart.draw_series(piece.iter().map(|&point| curve.mark(point, style, PIXEL)))?;
                    let hollow = piece.iter().filter(|point| curve.is_hollow_at(10_f64.powf(point.1)));
                    chart.draw_series(hollow.map(|&point| Circle::new(point, 2 * PIXEL, WHITE.filled())))?;
                }
            }
            if let Some(label) = &curve.label {
                if curve.has_marks() {
                    legend.draw(&curve.mark(at(labelled, 9, 0), style, PIXEL))?;
                } else {
                    legend.draw(&PathElement::new([at(labelled, 0, 0), at(labelled, 18, 0)], style))?;
                }
                legend.draw(&Text::new(label.as_str(), at(labelled, 24, -6), (FONT, 15 * PIXEL)))?;
                labelled += 1;
            }
        }
        Ok(())
    }
}

/// The range of `values`, widened by a share of itself, and never empty.
pub(crate) fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values
        .fold(None, |span, value| {
            Some(span.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        })
        .unwrap_or((0.0, 1.0));
    let pad = if high - low > 1e-6 * high.abs() { margin * (high - low) } else { 0.01 * high.abs().max(1e-12) };
    low - pad..high + pad
}
