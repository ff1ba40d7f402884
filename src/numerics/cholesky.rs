//! Solving with a covariance that may be singular.

/// A variable with less than this share of its variance left, given the earlier ones, adds nothing.
const DEPENDENT: f64 = 1e-11;
/// Less than this share left is not rounding.
const NEGATIVE: f64 = -1e-6;

/// A Cholesky factor that skips constant and dependent variables, whatever their units.
pub(crate) struct Cholesky {
    size: usize,
    /// The variables kept, each with its row of the factor.
    rows: Vec<(usize, Vec<f64>)>,
    /// Whether some variance came out negative beyond rounding.
    pub indefinite: bool,
}

impl Cholesky {
    pub fn new(size: usize, covariance: impl Fn(usize, usize) -> f64) -> Self {
        let mut factor = Self { size, rows: Vec::new(), indefinite: false };
        for variable in 0..size {
            let mut row = factor.whiten(|other| covariance(variable, other));
            let variance = covariance(variable, variable);
            let left = variance - row.iter().map(|x| x * x).sum::<f64>();
            factor.indefinite |= left < NEGATIVE * variance.abs();
            if left > DEPENDENT * variance.abs() {
                row.push(left.sqrt());
                factor.rows.push((variable, row));
            }
        }
        factor
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// The variables that are neither constant nor dependent on earlier ones.
    pub fn kept(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().map(|(variable, _)| *variable)
    }

    /// Solves L y = b over the variables kept.
    pub fn whiten(&self, b: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut y: Vec<f64> = Vec::with_capacity(self.rank() + 1);
        for (variable, row) in &self.rows {
            let known: f64 = row.iter().zip(&y).map(|(l, y)| l * y).sum();
            y.push((b(*variable) - known) / row[y.len()]);
        }
        y
    }

    /// Solves L Lᵀ x = b. Skipped variables get 0.
    pub fn solve(&self, b: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut y = self.whiten(b);
        let mut x = vec![0.0; self.size];
        for (k, (variable, row)) in self.rows.iter().enumerate().rev() {
            x[*variable] = y[k] / row[k];
            y[..k].iter_mut().zip(row).for_each(|(y, l)| *y -= l * x[*variable]);
        }
        x
    }
}
