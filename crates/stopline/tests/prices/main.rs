//! Prices through the front door.

mod agreement;
mod barriers;
mod book;
mod chains;
mod desk;
mod dividends;
mod edges;
mod feller;
mod fitting;
mod greeks;
mod ordinary;
mod several_assets;
mod touches;
mod work;
