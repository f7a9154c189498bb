//! The listings of one expiry.

use stopline_core::Side;

use super::{Chain, Listing, statistics::median};

/// How many pairs of a call and a put a forward rests on, at most.
const PAIRS: usize = 10;

/// One expiry of a chain that is still to come. Listings are named by their index in the chain.
pub(super) struct Slice {
    pub(super) expiry: f64,
    /// All of them, in order of strike.
    pub(super) listings: Vec<usize>,
    /// The pairs nearest the money, where spreads and early exercise hide least.
    pub(super) pairs: Vec<Pair>,
}

/// A call and a put at one strike, both with a mid.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub(super) strike: f64,
    /// The call and then the put.
    pub(super) listings: [usize; 2],
    pub(super) mids: [f64; 2],
    /// How far the difference of the mids may be from that of the true prices.
    pub(super) uncertainty: f64,
}

impl Pair {
    /// The forward that put-call parity gives if both are European.
    pub(super) fn parity_forward(&self, discount: f64) -> f64 {
        self.strike + (self.mids[0] - self.mids[1]) / discount
    }
}

impl Slice {
    /// The slices of `chain`, in order of expiry.
    pub(super) fn all_of(chain: &Chain) -> Vec<Self> {
        let listings = &chain.listings;
        let mut order: Vec<usize> = (0..listings.len()).filter(|&index| listings[index].expiry > 0.0).collect();
        let (expiry, strike) = (|index: usize| listings[index].expiry, |index: usize| listings[index].payoff.strike());
        order.sort_by(|&a, &b| expiry(a).total_cmp(&expiry(b)).then(strike(a).total_cmp(&strike(b))));
        let slice = |run: &[usize]| {
            let at_each_strike = run.chunk_by(|&a, &b| strike(a) == strike(b));
            let mut pairs: Vec<Pair> = at_each_strike.filter_map(|indices| pair(listings, indices)).collect();
            let discount = chain.terms.discount(expiry(run[0]));
            let money = median(pairs.iter().map(|pair| pair.parity_forward(discount))).unwrap_or(0.0);
            pairs.sort_by(|a, b| (a.strike - money).abs().total_cmp(&(b.strike - money).abs()));
            pairs.truncate(PAIRS);
            Self { expiry: expiry(run[0]), listings: run.to_vec(), pairs }
        };
        order.chunk_by(|&a, &b| expiry(a) == expiry(b)).map(slice).collect()
    }
}

/// The tightest call and the tightest put among the listings of one strike.
fn pair(listings: &[Listing], indices: &[usize]) -> Option<Pair> {
    let tightest = |side: Side| {
        let quoted = indices.iter().filter_map(|&index| Some((index, listings[index].mid()?)));
        let of_side = quoted.filter(|&(index, _)| listings[index].payoff.side() == side);
        of_side.min_by(|a, b| listings[a.0].uncertainty().total_cmp(&listings[b.0].uncertainty()))
    };
    let ((call, call_mid), (put, put_mid)) = (tightest(Side::Call)?, tightest(Side::Put)?);
    Some(Pair {
        strike: listings[call].payoff.strike(),
        listings: [call, put],
        mids: [call_mid, put_mid],
        uncertainty: listings[call].uncertainty().hypot(listings[put].uncertainty()),
    })
}
