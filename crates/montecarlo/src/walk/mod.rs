//! Europeans that depend on the whole path of one asset: barriers and cash dividends.
//!
//! A path is walked over the [`periods`] between the dates that matter. Inside a step, a continuous barrier is touched with
//! the chance that a Brownian [`bridge`] would touch it, and each jump falls at a time of its own. That is exact under a
//! constant volatility. Under a random variance it leaves a bias of first order in the step, so steps beside a barrier
//! are up to 256 times shorter. That depends only on the path so far, and so adds no bias of its own.

mod bridge;
mod path;
mod periods;

use rayon::prelude::*;
use stopline_core::{Error, Plan, Problem, Request, Result, Solution, Standing, Work};

use self::{path::Walker, periods::Course};
use crate::{
    MonteCarlo, Random, Sampler,
    method::{CHUNK, NAME, Sampled},
    statistics::Tally,
};

pub(crate) struct Walk {
    settings: MonteCarlo,
    problem: Problem<()>,
    course: Course,
    has_light_tails: bool,
    most_paths: usize,
}

impl Walk {
    pub(crate) fn new(settings: MonteCarlo, problem: Problem<()>, sampler: &Sampler) -> Result<Self> {
        let refusal = || Error::unsupported(NAME, "cannot take barriers or cash dividends under this model");
        let course = Course::new(&problem, sampler.parts.as_ref().ok_or_else(refusal)?, settings.time_steps)?;
        let most_paths = settings.most_paths(course.cost)?;
        Ok(Self { settings, problem, course, has_light_tails: sampler.has_light_tails, most_paths })
    }
}

impl Plan for Walk {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        if let Standing::Settled { value, delta } = self.problem.standing(request) {
            return Ok(self.problem.settled(NAME, request, value, delta));
        }
        let barrier = self.problem.contract().barrier();
        let walker = Walker::new(&self.course, request, barrier, self.has_light_tails);
        let tally = |from: usize, to: usize| {
            let of_chunk = |chunk: usize| {
                let mut random = Random::new(self.settings.seed, chunk as u64);
                (0..CHUNK.min(to - chunk * CHUNK)).map(|_| walker.walk(&mut random)).fold(Tally::default(), Tally::plus)
            };
            let tallies: Vec<_> = (from / CHUNK..to.div_ceil(CHUNK)).into_par_iter().map(of_chunk).collect();
            tallies.into_iter().fold(Tally::default(), Tally::plus)
        };
        let Sampled { mean, error, paths } =
            self.settings.sample(request.allowed_error() / walker.unit, self.most_paths, tally);
        let solution = Solution::new(NAME, walker.unit * mean, walker.unit * error, self.problem.bounds(request));
        let solution = solution.with_work(Work::paths(paths as u64));
        if self.settings.paths.is_some() && mean.is_finite() { Ok(solution) } else { solution.held_to(request) }
    }
}
