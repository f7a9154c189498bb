//! reading

pub(crate) mod answer;
mod continuation;
mod derivatives;
mod estimate;
mod greek_rows;
mod profile;
pub(crate) mod solves;
pub(crate) mod spot_ladder;
pub(crate) mod term;
