//! Columns from Python, and back.

use pyo3::{buffer::PyBuffer, prelude::*, types::PyByteArray};
use stopline_jobs::{ColumnKind, FrameColumn, Table, TableColumn};

/// From Python, a count of rows and a list of titled columns. Each is an array of floats or a list of texts.
pub(crate) struct Columns(pub(crate) Table);

#[derive(FromPyObject)]
enum Cells {
    Numbers(PyBuffer<f64>),
    Texts(Vec<String>),
}

impl<'py> FromPyObject<'_, 'py> for Columns {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (rows, columns): (usize, Vec<(String, Cells)>) = object.extract()?;
        let copied = |(title, cells)| match cells {
            Cells::Numbers(numbers) => Ok((title, TableColumn::Numbers(numbers.to_vec(object.py())?))),
            Cells::Texts(texts) => Ok((title, TableColumn::Texts(texts))),
        };
        Ok(Self(Table { columns: columns.into_iter().map(copied).collect::<PyResult<_>>()?, rows, lines_above: 1 }))
    }
}

/// A [`FrameColumn`] as a dict. `numbers` are native floats.
#[derive(IntoPyObject)]
pub(crate) struct ResultColumn<'py> {
    name: &'static str,
    kind: &'static str,
    is_optional: bool,
    gives_way: bool,
    numbers: Bound<'py, PyByteArray>,
    texts: Vec<Option<String>>,
}

impl<'py> ResultColumn<'py> {
    pub(crate) fn new(py: Python<'py>, column: FrameColumn) -> Self {
        let FrameColumn { name, kind, is_optional, gives_way, numbers, texts } = column;
        let kind = match kind {
            ColumnKind::Price | ColumnKind::Estimate | ColumnKind::Number => "number",
            ColumnKind::Flag => "flag",
            ColumnKind::Text => "text",
            ColumnKind::Json => "json",
        };
        let bytes: Vec<u8> = numbers.into_iter().flat_map(f64::to_ne_bytes).collect();
        Self { name, kind, is_optional, gives_way, numbers: PyByteArray::new(py, &bytes), texts }
    }
}

/// Each column of a model of one asset, with a value that is valid in any job if it holds a number.
#[pyfunction]
pub(crate) fn model_columns() -> Vec<(String, Option<f64>)> {
    stopline_jobs::model_stand_ins().collect()
}
