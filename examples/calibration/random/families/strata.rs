//! Cases of very unequal probability, some of which are constant or mostly zero.

use varred::prelude::*;

use super::super::case::{Case, Method};
use super::super::dice::Dice;
use super::super::exact::dot;

pub const METHODS: &[Method] =
    &[Method::Stratified, Method::Neyman, Method::Adaptive, Method::PostStratified];

/// A law of mean 1.
#[derive(Clone, Copy, Debug)]
enum Law {
    Constant,
    Uniform,
    Exponential,
    Seldom { chance: f64 },
}

impl Law {
    fn drawn(dice: &mut Dice) -> Self {
        match dice.count(0, 5) {
            0 => Self::Constant,
            1 | 2 => Self::Uniform,
            3 => Self::Exponential,
            _ => Self::Seldom { chance: dice.scale(0.002, 0.7) },
        }
    }

    fn sample(self, d: &mut Draws) -> f64 {
        match self {
            Self::Constant => 1.0,
            Self::Uniform => 2.0 * d.uniform(),
            Self::Exponential => d.exponential(),
            Self::Seldom { chance } => f64::from(d.uniform() < chance) / chance,
        }
    }

    fn rarest(self) -> f64 {
        if let Self::Seldom { chance } = self { chance } else { 1.0 }
    }
}

pub fn unequal(dice: &mut Dice, method: Method) -> Case {
    let count = dice.size(2, 12);
    let spread = dice.scale(3.0, 3_000.0);
    let probabilities = dice.probabilities(count, spread);
    let mut laws = dice.list(count, Law::drawn);
    // Some case has to vary, or there is no error to report.
    laws[0] = Law::Uniform;
    // Rarer cases tend to cost more.
    let means: Vec<f64> =
        probabilities.iter().map(|p| dice.scale(0.3, 3.0) * p.powf(-dice.between(0.0, 1.0))).collect();
    let truths = vec![dot(&probabilities, &means)];
    let rarest = probabilities.iter().zip(&laws).map(|(p, law)| p * law.rarest()).fold(1.0, f64::min);
    let about = format!("{probabilities:.5?}, {laws:.4?}, means {means:.2?}");
    let given = move |case: usize, d: &mut Draws| means[case] * laws[case].sample(d);
    if method == Method::PostStratified {
        let ends: Vec<f64> = (1..count).map(|end| probabilities[..end].iter().sum()).collect();
        let labelled = move |d: &mut Draws| {
            let u = d.uniform();
            let case = ends.partition_point(|end| *end < u);
            (given(case, d), case)
        };
        return Case {
            estimator: Box::new(PostStratified::new(labelled, probabilities)),
            truths,
            rarest,
            about,
        };
    }
    let strata = Stratified::new(Cases::new(given, probabilities), Strata::cases());
    let estimator = Box::new(match method {
        Method::Neyman => strata.neyman(dice.count(100, 300) as u64),
        Method::Adaptive => strata.adaptive(),
        _ => strata,
    });
    Case { estimator, truths, rarest, about }
}
