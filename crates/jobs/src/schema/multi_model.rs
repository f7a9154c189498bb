//! The `model` section for several assets.

use stopline::{
    CommonJumpParams, Correlation, CorrelationFactor, Driver, DriverParams, Error, Loading, MultiBlackScholes,
    MultiModel, Result, SlowFactor, StochasticCorrelation, StochasticCovariance, TwoAssetSvjd, TwoAssetSvjdParams,
    Variance,
};

use super::{
    fields::{Fields, Reader, TYPE, list, number, numbers, pair, typed_among},
    model::{self, jumps, names},
};
use crate::node::Node;

const BLACK_SCHOLES: &[&str] = &["vols", "correlation", "common_jumps"];
const SVJD: &[&str] = &["vols", "correlation", "variance", "variance_correlations", "jumps"];
const COVARIANCE: &[&str] = &["vols", "correlation", "correlation_mixture", "driver"];
const CORRELATION: &[&str] = &["loadings", "factors", "power"];
const DRIVER: [&str; 4] = ["v0", "kappa", "theta", "xi"];

/// The keys of every such model.
pub(crate) const MULTI_MODEL_KEYS: &[&[&str]] = &[BLACK_SCHOLES, SVJD, COVARIANCE, CORRELATION];

pub(super) const MULTI_MODELS: &[(&str, Reader<MultiModel>)] = &[
    ("multi_black_scholes", black_scholes),
    ("two_asset_svjd", svjd),
    ("stochastic_covariance", stochastic_covariance),
    ("stochastic_correlation", stochastic_correlation),
];

/// A number for every pair of assets, or a matrix.
fn correlation(fields: Fields, assets: usize) -> Result<Correlation> {
    match fields.required("correlation", Ok)? {
        Node::List(_) => Correlation::new(fields.required("correlation", |rows| list(rows, 16, numbers))?),
        _ => Correlation::uniform(assets, fields.number("correlation")?),
    }
}

fn black_scholes(node: &Node) -> Result<MultiModel> {
    let fields = Fields::new(node, &[TYPE, BLACK_SCHOLES])?;
    let vols = fields.required("vols", numbers)?;
    let (assets, model) = (vols.len(), MultiBlackScholes::new(vols.clone(), correlation(fields, vols.len())?)?);
    let with_jumps = |node| {
        let fields = Fields::new(node, &[&["intensity", "means", "std_devs", "correlation"]])?;
        let (means, std_devs) = (fields.required("means", numbers)?, fields.required("std_devs", numbers)?);
        model.clone().with_common_jumps(CommonJumpParams {
            intensity: fields.number("intensity")?,
            means,
            std_devs,
            correlation: correlation(fields, assets)?,
        })
    };
    Ok(fields.optional("common_jumps", with_jumps)?.unwrap_or(model).into())
}

fn driver_params(node: &Node, other_keys: &[&str]) -> Result<DriverParams> {
    let [v0, kappa, theta, xi] = Fields::new(node, &[other_keys, &DRIVER])?.numbers(DRIVER)?;
    Ok(DriverParams { v0, kappa, theta, xi })
}

fn svjd(node: &Node) -> Result<MultiModel> {
    let fields = Fields::new(node, &[TYPE, SVJD])?;
    let params = TwoAssetSvjdParams {
        vols: fields.required("vols", |node| pair(node, number))?,
        correlation: fields.number("correlation")?,
        variance: fields.required("variance", |node| driver_params(node, &[]))?,
        variance_correlations: fields.required("variance_correlations", |node| pair(node, number))?,
        jumps: fields
            .optional("jumps", |node| {
                if *node == Node::List(Vec::new()) { Ok(Default::default()) } else { pair(node, jumps) }
            })?
            .unwrap_or_default(),
    };
    TwoAssetSvjd::new(params).map(Into::into)
}

fn stochastic_covariance(node: &Node) -> Result<MultiModel> {
    const DRIVERS: &[(&str, Reader<Driver>)] = &[
        ("constant", |node| Fields::new(node, &[TYPE]).map(|_| Driver::constant())),
        ("heston", |node| Driver::heston(driver_params(node, TYPE)?)),
        ("stein", |node| Driver::stein(driver_params(node, TYPE)?)),
    ];
    const PART: [&str; 2] = ["correlation", "probability"];
    let fields = Fields::new(node, &[TYPE, COVARIANCE])?;
    let (vols, driver) = (
        fields.required("vols", |node| pair(node, number))?,
        fields.required("driver", |node| typed_among(node, DRIVERS.iter().copied())?(node))?,
    );
    let part = |node: &Node| Fields::new(node, &[&PART])?.numbers(PART).map(<(f64, f64)>::from);
    let model = match (
        fields.optional("correlation_mixture", |node| list(node, 64, part))?,
        fields.optional("correlation", number)?,
    ) {
        (Some(_), Some(correlation)) => {
            Err(Error::invalid("correlation", correlation, "be absent where there is a correlation_mixture"))
        }
        (Some(mixture), None) => StochasticCovariance::mixed(vols, &mixture, driver),
        (None, _) => StochasticCovariance::new(vols, fields.number("correlation")?, driver),
    };
    model.map(Into::into)
}

fn variance(fields: Fields) -> Result<Variance> {
    Variance::from_numbers(&mut model::numbers(fields, Variance::PARAMETERS).collect::<Result<Vec<_>>>()?.into_iter())
}

fn stochastic_correlation(node: &Node) -> Result<MultiModel> {
    let slow = |node| {
        let fields = Fields::among(node, names(Variance::PARAMETERS).chain(["rho_fast", "epsilon"]))?;
        Ok(SlowFactor {
            variance: variance(fields)?,
            rho_fast: fields.optional("rho_fast", number)?.unwrap_or(0.0),
            epsilon: fields.number("epsilon")?,
        })
    };
    let factor = |node| {
        let fields = Fields::among(node, names(Variance::PARAMETERS).chain(["delta", "slow"]))?;
        Ok(CorrelationFactor {
            variance: variance(fields)?,
            delta: fields.number("delta")?,
            slow: fields.optional("slow", slow)?,
        })
    };
    let fields = Fields::new(node, &[TYPE, CORRELATION])?;
    let (loadings, factors) = (
        fields.required("loadings", |node| pair(node, |row| pair(row, number)))?,
        fields.required("factors", |node| pair(node, factor))?,
    );
    StochasticCorrelation::new(loadings, factors, Loading::Power(fields.optional("power", number)?.unwrap_or(0.5)))
        .map(Into::into)
}
