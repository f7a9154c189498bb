//! Line charts, laid out in rows.

use std::ops::Range;

use plotters::{coord::Shift, prelude::*};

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
}

/// Lines that share a colour and a label. A point that is not finite breaks a line, and a lone point is a dot.
#[derive(Clone, Debug)]
pub struct Series {
    label: Option<String>,
    lines: Vec<Vec<(f64, f64)>>,
    is_floor: bool,
}

impl Series {
    /// The curve with these lines of points.
    pub fn new(label: Option<String>, lines: Vec<Vec<(f64, f64)>>) -> Self {
        Self { label, lines, is_floor: false }
    }

    /// The same in grey, with no marks.
    pub(crate) fn into_floor(self) -> Self {
        Self { is_floor: true, ..self }
    }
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
        Self { title: title.into(), x_label, y_label, curves, is_logarithmic: false, shading: Vec::new() }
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

    fn colour(&self, index: usize) -> RGBColor {
        const HUES: [(u8, u8, u8); 9] = [
            (0, 114, 178),
            (213, 94, 0),
            (0, 158, 115),
            (204, 121, 167),
            (230, 159, 0),
            (86, 180, 233),
            (102, 51, 153),
            (140, 86, 75),
            (150, 160, 0),
        ];
        let (red, green, blue) = HUES[index % HUES.len()];
        if self.curves[index].is_floor {
            let grey = if index + 1 == self.curves.len() { 0 } else { 150 };
            RGBColor(grey, grey, grey)
        } else if self.is_logarithmic {
            RGBColor(red, green, blue)
        } else {
            ViridisRGB::get_color(0.85 * index as f64 / (self.curves.len() - 1).max(1) as f64)
        }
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
        let ranges = (
            decades(span(points().map(|point| point.0), 0.0)),
            decades(span(points().map(|point| point.1), if self.shading.is_empty() { 0.04 } else { 0.0 })),
        );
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
            .build_cartesian_2d(ranges.0, ranges.1)?;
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
        for (index, curve) in self.curves.iter().enumerate() {
            let style = self.colour(index).stroke_width(2 * PIXEL);
            let marked =
                curve.lines.iter().flatten().filter(|point| self.is_logarithmic && !curve.is_floor && is_finite(point));
            chart.draw_series(marked.map(|&point| Circle::new(point, 3 * PIXEL, style.filled())))?;
            for piece in curve.lines.iter().flat_map(|line| line.split(|point| !is_finite(point))) {
                match piece {
                    [point] => chart.draw_series([Circle::new(*point, 3 * PIXEL, style.filled())])?,
                    _ => chart.draw_series([PathElement::new(piece, style)])?,
                };
            }
            if let Some(label) = &curve.label {
                legend.draw(&PathElement::new([at(index, 0, 0), at(index, 18, 0)], style))?;
                legend.draw(&Text::new(label.as_str(), at(index, 24, -6), (FONT, 15 * PIXEL)))?;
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
