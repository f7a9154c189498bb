//! reading

pub(crate) mod answer;
mod continuation;
mod derivatives;
mod estimate;
mod profile;
mod slopes;
pub(crate) mod solves;
pub(crate) mod spot_ladder;
