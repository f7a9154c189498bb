//! The points of a chart, and how they look.

use plotters::{element::DynElement, prelude::*};
use stopline::MethodName;

/// Colours that stay apart for most colour-blind readers.
const HUES: [RGBColor; 12] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(102, 51, 153),
    RGBColor(140, 86, 75),
    RGBColor(150, 160, 0),
    RGBColor(190, 0, 60),
    RGBColor(0, 80, 80),
    RGBColor(150, 150, 150),
];

/// Lines that share a colour and a label. A point that is not finite breaks a line, and a lone point is a dot.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) label: Option<String>,
    pub(crate) lines: Vec<Vec<(f64, f64)>>,
    look: Look,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Look {
    /// Coloured by its place among the chart's series.
    ByPlace,
    /// Black, with no marks.
    Floor,
    /// In the colour of a method, with hollow marks up to this height.
    Method(MethodName, f64),
    /// The same in every chart, and perhaps faint.
    Fixed(Meaning, bool),
}

/// What a colour stands for, in every picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meaning {
    Calls,
    Puts,
    Model,
    LeftOut,
    /// What calls and puts imply together, such as a forward.
    Implied,
    /// Another library.
    Peer,
}

impl Series {
    /// The curve with these lines of points.
    pub fn new(label: Option<String>, lines: Vec<Vec<(f64, f64)>>) -> Self {
        Self { label, lines, look: Look::ByPlace }
    }

    /// The same in black, with no marks.
    pub(crate) fn into_floor(self) -> Self {
        Self { look: Look::Floor, ..self }
    }

    /// The same in the colour that `method` has in every chart, with hollow marks up to a `floor`.
    pub(crate) fn of_method(self, method: MethodName, floor: f64) -> Self {
        Self { look: Look::Method(method, floor), ..self }
    }

    /// Whether its mark at this `height` is hollow.
    pub(crate) fn is_hollow_at(&self, height: f64) -> bool {
        matches!(self.look, Look::Method(_, floor) if height <= floor)
    }

    /// The same in the colour and the mark of this `meaning`.
    pub(crate) fn meaning(self, meaning: Meaning, is_faint: bool) -> Self {
        Self { look: Look::Fixed(meaning, is_faint), ..self }
    }

    pub(crate) fn is_floor(&self) -> bool {
        self.look == Look::Floor
    }

    /// Whether its legend shows a mark and not a line.
    pub(crate) fn has_marks(&self) -> bool {
        matches!(self.look, Look::Fixed(meaning, _) if meaning != Meaning::Model)
    }

    /// The width of its lines, in half pixels.
    pub(crate) fn width(&self) -> u32 {
        if matches!(self.look, Look::Fixed(..)) { 3 } else { 4 }
    }

    /// Its colour at this `index` among `count` series, which run from dark to light unless each `has_own_hue`.
    pub(crate) fn colour(&self, index: usize, count: usize, has_own_hue: bool) -> RGBAColor {
        let colour = match self.look {
            Look::Fixed(Meaning::Calls, _) => HUES[0],
            Look::Fixed(Meaning::Puts, _) => HUES[1],
            Look::Fixed(Meaning::Implied, _) => HUES[2],
            Look::Fixed(Meaning::LeftOut, _) => RGBColor(120, 120, 120),
            Look::Fixed(Meaning::Model | Meaning::Peer, _) => BLACK,
            Look::Floor => BLACK,
            Look::Method(method, _) => HUES[hue(method)],
            Look::ByPlace if has_own_hue => HUES[index % HUES.len()],
            Look::ByPlace => ViridisRGB::get_color(0.85 * index as f64 / (count - 1).max(1) as f64),
        };
        colour.mix(if matches!(self.look, Look::Fixed(_, true)) { 0.25 } else { 1.0 })
    }

    /// Its mark at `place`. Calls and puts differ in shape too, for a page that is printed in grey.
    pub(crate) fn mark<B: DrawingBackend, C: Clone + 'static>(
        &self,
        place: C,
        style: ShapeStyle,
        pixel: u32,
    ) -> DynElement<'static, B, C> {
        match self.look {
            Look::Fixed(Meaning::Puts, _) => TriangleMarker::new(place, 7 * pixel / 2, style.filled()).into_dyn(),
            Look::Fixed(Meaning::LeftOut | Meaning::Peer, _) => Cross::new(place, 3 * pixel, style).into_dyn(),
            Look::Fixed(Meaning::Calls, _) => Circle::new(place, 5 * pixel / 2, style.filled()).into_dyn(),
            _ => Circle::new(place, 3 * pixel, style.filled()).into_dyn(),
        }
    }
}

/// Methods share a hue only if no problem takes both.
fn hue(method: MethodName) -> usize {
    use MethodName::*;
    match method {
        Adi | Clock => 0,
        Cos => 1,
        Psor | Images => 2,
        Splitting | ImagesFft => 3,
        Lines | BesselSeries => 4,
        Lattice | Expansion => 5,
        Contour => 6,
        Fft => 7,
        MonteCarlo => 8,
        Integral => 9,
        ClosedForm => 10,
        _ => 11,
    }
}
