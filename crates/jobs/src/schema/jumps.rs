//! A model's `jumps`.

use stopline::{
    Cgmy, CgmyParams, DoubleExponentialJumpParams, DoubleExponentialJumps, JumpSource, Jumps, LognormalJumpParams,
    LognormalJumps, Nig, NigParams, Result, VarianceGamma, VarianceGammaParams,
};

use super::fields::{Fields, Reader, TYPE, list, typed};
use crate::node::Node;

const MAX_SOURCES: usize = 16;

/// The keys of a law are the fields of its parameters.
macro_rules! laws {
    ($($name:literal => $law:ident($params:ident { $($key:ident),* }),)*) => {
        /// The keys of every law.
        pub(crate) const JUMP_KEYS: &[&[&str]] = &[TYPE, $(&[$(stringify!($key)),*]),*];

        const LAWS: &[(&str, Reader<JumpSource>)] = &[$(($name, |node| {
            let keys = [$(stringify!($key)),*];
            let [$($key),*] = Fields::new(node, &[TYPE, &keys])?.numbers(keys)?;
            $law::new($params { $($key),* }).map(Into::into)
        })),*];
    };
}

laws! {
    "lognormal" => LognormalJumps(LognormalJumpParams { intensity, mean, std_dev }),
    "double_exponential" => DoubleExponentialJumps(DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down }),
    "variance_gamma" => VarianceGamma(VarianceGammaParams { sigma, nu, theta }),
    "nig" => Nig(NigParams { alpha, beta, delta }),
    "cgmy" => Cgmy(CgmyParams { c, g, m, y }),
}

pub(super) fn jumps(node: &Node) -> Result<Jumps> {
    Ok(list(node, MAX_SOURCES, |source| typed(source, LAWS)?(source))?.into_iter().collect())
}
