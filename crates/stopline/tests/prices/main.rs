//! Prices through the front door.

mod agreement;
mod barriers;
mod book;
mod desk;
mod edges;
mod feller;
mod fitting;
mod ordinary;
mod several_assets;
mod work;
