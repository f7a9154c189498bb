//! Prices through the front door.

mod agreement;
mod barriers;
mod book;
mod several_assets;
