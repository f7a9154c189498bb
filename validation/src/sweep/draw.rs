//! Seeded random jobs, in the job format so that any can be run again by the command.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// A source of parameters: from what a market fit could give, or from a far wider box with its edges.
pub(super) struct Draw {
    rng: ChaCha8Rng,
    pub(super) is_wide: bool,
}

type Limits = (f64, f64);

impl Draw {
    pub(super) fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        Self { is_wide: rng.random_bool(0.3), rng }
    }

    pub(super) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())].clone()
    }

    /// Uniform in the usual limits, or in the wide ones and now and then at one of `edges`.
    fn even(&mut self, usual: Limits, wide: Limits, edges: &[f64]) -> f64 {
        let (low, high) = if self.is_wide { wide } else { usual };
        let is_at_edge = self.is_wide && !edges.is_empty() && self.rng.random_bool(0.12);
        if is_at_edge { self.pick(edges) } else { rounded(self.rng.random_range(low..high)) }
    }

    /// The same, uniform in the logarithm. If it `can_vanish`, zero is an edge.
    pub(super) fn size(&mut self, usual: Limits, wide: Limits, can_vanish: bool) -> f64 {
        let [usual, wide] = [usual, wide].map(|(low, high)| (low.ln(), high.ln()));
        rounded(self.even(usual, wide, if can_vanish { &[f64::NEG_INFINITY] } else { &[] }).exp())
    }

    fn vol(&mut self) -> f64 {
        self.size((0.08, 0.9), (0.002, 3.0), true)
    }

    fn correlation(&mut self, usual: Limits) -> f64 {
        self.even(usual, (-1.0, 1.0), &[-1.0, -0.999, 0.0, 0.999, 1.0])
    }

    /// A square-root process around `level`.
    fn driver(&mut self, level: f64) -> Value {
        json!({
            "v0": rounded(level * self.size((0.2, 5.0), (0.01, 30.0), true)),
            "kappa": self.size((0.3, 8.0), (0.01, 50.0), true),
            "theta": rounded(level * self.size((0.3, 3.0), (0.02, 20.0), true)),
            "xi": rounded(level.sqrt() * self.size((0.4, 6.0), (0.01, 15.0), true)),
        })
    }

    fn variance(&mut self, level: f64) -> Value {
        merged(self.driver(level), json!({"rho": self.correlation((-0.9, 0.4))}))
    }

    /// A variance from the whole range that fits to listed options give: 2 kappa theta / xi² from 0.03, and xi up to 4.
    pub(super) fn fitted_variance(&mut self) -> Value {
        let [v0, kappa, theta, feller] =
            [(0.01, 0.3), (0.5, 20.0), (0.02, 0.25), (0.03, 1.5)].map(|range| self.size(range, range, false));
        let xi = rounded((2.0 * kappa * theta / feller).sqrt().min(4.0));
        json!({"v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "rho": self.correlation((-0.95, 0.0))})
    }

    fn jumps(&mut self, law: &str) -> Value {
        let (intensity, size) =
            (self.size((0.05, 5.0), (0.01, 60.0), true), self.size((0.03, 0.25), (0.005, 0.45), false));
        let (size, skew) = (size / (1.0 + intensity).powf(0.25), self.even((-1.0, 0.3), (-1.0, 1.0), &[0.0]));
        let [up, down] = [1.0, -1.0].map(|sign| rounded(1.0 + (1.0 - 0.4 * sign * skew) / size));
        let parameters = match law {
            "lognormal" => {
                // Jumps of nearly one size make the characteristic function recover.
                let spread = if self.is_wide { self.pick(&[1.0, 1.0, 0.1, 0.0]) } else { 1.0 };
                json!({"intensity": intensity, "mean": rounded(skew * size), "std_dev": rounded(spread * size)})
            }
            "double_exponential" => {
                json!({"intensity": intensity, "p_up": rounded(0.5 + 0.4 * skew), "eta_up": up, "eta_down": down})
            }
            "variance_gamma" => {
                json!({
                    "sigma": rounded(0.1 + size),
                    "nu": self.size((0.05, 0.6), (0.001, 1.2), false),
                    "theta": rounded(skew * size),
                })
            }
            "nig" => {
                json!({
                    "alpha": rounded(1.0 + 0.5 * (up + down)),
                    "beta": rounded(0.5 * (down - up)),
                    "delta": self.size((0.1, 1.0), (0.01, 5.0), false),
                })
            }
            _ => {
                json!({
                    "c": self.size((0.05, 1.0), (0.005, 3.0), false),
                    "g": down,
                    "m": up,
                    "y": self.even((0.2, 1.3), (-1.0, 1.8), &[0.0, 1.0]),
                })
            }
        };
        json!([merged(json!({"type": law}), parameters)])
    }

    fn finite_jumps(&mut self) -> Value {
        let law = self.pick(&["lognormal", "lognormal", "double_exponential"]);
        self.jumps(law)
    }

    fn model(&mut self, kind: &str) -> Value {
        let parameters = match kind {
            "black_scholes" => json!({"vol": self.vol()}),
            "levy" => match self.pick(&["", "", "variance_gamma", "nig", "cgmy"]) {
                "" => json!({"vol": self.vol(), "jumps": self.finite_jumps()}),
                law => json!({"jumps": self.jumps(law)}),
            },
            "heston" => self.variance(0.05),
            "bates" => merged(self.variance(0.04), json!({"jumps": self.finite_jumps()})),
            "double_heston" => json!({"factors": [self.variance(0.025), self.variance(0.025)]}),
            "levy_vasicek" => json!({
                "vol": self.vol(),
                "jumps": self.finite_jumps(),
                "clock": merged(self.variance(1.0), json!({
                    "theta": null,
                    "xi": self.size((0.2, 2.0), (0.01, 5.0), true),
                })),
                "short_rate": {
                    "r0": self.rate(),
                    "kappa": self.size((0.05, 2.0), (0.01, 10.0), true),
                    "theta": self.rate(),
                    "vol": self.size((0.003, 0.03), (0.001, 0.04), true),
                },
            }),
            "multi_black_scholes" => {
                json!({"vols": [self.vol(), self.vol()], "correlation": self.correlation((-0.7, 0.95))})
            }
            "two_asset_svjd" => {
                let ([first, second], correlation) =
                    ([(); 2].map(|()| self.even((-0.6, 0.2), (-0.7, 0.7), &[0.0])), self.correlation((-0.5, 0.9)));
                // The partial correlation keeps the matrix positive semi-definite.
                let correlation =
                    first * second + correlation * ((1.0 - first * first) * (1.0 - second * second)).sqrt();
                json!({
                    "vols": [1.0, self.size((0.6, 1.5), (0.1, 3.0), true)],
                    "correlation": correlation,
                    "variance": self.driver(0.05),
                    "variance_correlations": [first, second], "jumps": [self.finite_jumps(), self.finite_jumps()],
                })
            }
            "stochastic_covariance" => {
                let driver = match self.pick(&["constant", "heston", "stein"]) {
                    "constant" => json!({"type": "constant"}),
                    name => merged(
                        self.driver(1.0),
                        json!({
                            "type": name,
                            "v0": 1,
                            "theta": self.size((0.6, 1.3), (0.2, 2.0), true),
                            "xi": self.size((0.1, 0.8), (0.01, 1.5), true),
                        }),
                    ),
                };
                let free = self.correlation((-0.8, 0.9));
                json!({
                    "vols": [self.vol(), self.vol()],
                    "correlation": self.pick(&[0.0, -0.5, free, free]),
                    "driver": driver,
                })
            }
            _ => {
                let (sin, cos) = self.even((0.2, 1.3), (0.0, 3.1), &[0.0]).sin_cos();
                let factors = [0.08, 0.03].map(|level| {
                    merged(self.variance(level), json!({"delta": self.size((0.1, 0.6), (0.02, 2.0), false)}))
                });
                json!({"loadings": [[cos, -sin], [sin, cos]], "factors": factors})
            }
        };
        merged(json!({"type": kind}), parameters)
    }

    fn rate(&mut self) -> f64 {
        self.even((-0.01, 0.08), (-0.08, 0.25), &[0.0])
    }

    /// Up to eight cash dividends until `expiry`. The first may be today, in an hour or tomorrow.
    pub(super) fn dividends(&mut self, expiry: f64) -> Value {
        let (gap, amount) = (self.size((0.25, 0.5), (0.02, 2.0), false), self.size((0.05, 2.0), (0.001, 60.0), false));
        let first = self.even((0.0, 1.0), (0.0, 1.0), &[1.0]) * expiry.min(gap);
        let first = self.pick(&[first, first, first, 0.0, 1.0 / 8760.0, 1.0 / 365.0]);
        (0..8).map(|index| json!({"time": first + gap * f64::from(index), "amount": amount})).collect()
    }

    /// One or two levels around a spot of 100, which in the wide box may be at it. Some are watched on dates.
    pub(super) fn barrier(&mut self, expiry: f64, needs_dates: bool) -> Value {
        let deviation = 0.25 * expiry.sqrt().min(2.0);
        let [lower, upper] = [(-1.0, true), (1.0, false)].map(|(sign, can_vanish)| {
            100.0 * (sign * deviation * self.size((0.05, 2.5), (0.002, 8.0), can_vanish)).exp()
        });
        let levels =
            self.pick(&[json!({"lower": lower}), json!({"upper": upper}), json!({"lower": lower, "upper": upper})]);
        let (first, count) = (u32::from(!self.is_wide || self.pick(&[true, true, false])), self.pick(&[1, 5, 12, 26]));
        let dates: Vec<f64> = (first..=count).map(|date| expiry * f64::from(date) / f64::from(count)).collect();
        merged(levels, json!({"watched": (needs_dates || self.pick(&[true, false, false, false])).then_some(dates)}))
    }

    /// A job with no strike, and three evenly spaced strikes for it.
    pub(super) fn job(&mut self, kind: &str, payoff: &str) -> (Value, [f64; 3]) {
        let expiry = self.size((0.01, 4.0), (1e-5, 30.0), false);
        let (model, rate) = (self.model(kind), self.rate());
        let mut market = match model.get("vols").or(model.get("loadings")) {
            Some(_) => {
                json!({
                    "spots": [100, self.size((85.0, 115.0), (30.0, 300.0), false)],
                    "dividend_yields": [0.7 * self.rate(), 0.7 * self.rate()],
                })
            }
            None => json!({"spot": 100, "dividend_yield": rounded(0.7 * self.rate())}),
        };
        market["rate"] = json!((kind != "levy_vasicek").then_some(rate));
        let mut contract = json!({"payoff": payoff, "expiry": expiry});
        let deviation = 0.25 * expiry.sqrt().min(2.0);
        if kind == "stochastic_covariance" {
            let levels = [0, 1].map(|asset| {
                let distance = self.size((0.3, 2.5), (0.01, 8.0), true) * deviation;
                market["spots"][asset].as_f64().map(|spot| spot * (-distance).exp())
            });
            contract["barriers"] = json!({"lower": levels, "growth": "carry"});
        }
        let strike = 100.0 * (deviation * self.even((-2.0, 2.0), (-7.0, 7.0), &[0.0])).exp();
        let strikes = [-0.3, 0.0, 0.3]
            .map(|step| strike * (1.0 + step * deviation) - if payoff == "spread_call" { 100.0 } else { 0.0 });
        (json!({"market": market, "model": model, "contract": contract}), strikes)
    }
}

/// Four digits make a job that can be read.
fn rounded(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

/// `base` with the keys of `more`. A null removes its key.
pub(super) fn merged(mut base: Value, more: Value) -> Value {
    if let (Some(base), Value::Object(more)) = (base.as_object_mut(), more) {
        base.extend(more);
        base.retain(|_, value| !value.is_null());
    }
    base
}
