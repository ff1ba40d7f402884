//! What a model may return.

use super::draws::Draws;
use super::lane_draws::LaneDraws;
use crate::error::Cause;
use crate::simd::{Lanes, Mask, WIDTH};
use crate::stats::{Layout, Term};

/// The most outputs of a model.
pub(crate) const MAX_OUTPUTS: usize = 10_000;

/// What a model may return.
///
/// | Return type | Meaning |
/// |---|---|
/// | `f64`, `f32`, `bool` or any integer | one output; `true` counts as 1 |
/// | an array or `Vec` of those | several outputs, for [`estimate_all`](crate::Estimator::estimate_all) |
/// | `(outputs, controls)`, each of the above | for [`ControlVariates`](crate::control_variates::ControlVariates) |
/// | `Result` of any of these | `Err` ends the run with [`Error::Model`](crate::Error::Model) |
///
/// The error must convert into a `Box<dyn Error + Send + Sync>`. For a plain `Box<dyn Error>`, see
/// [`Fallible`](crate::Fallible).
///
/// A [`Vectorized`](crate::Vectorized) model returns [`Lanes`] or a [`Mask`] in place of each number. A model
/// has from 1 to 10,000 outputs and at most 1,024 controls, and the same number every time.
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "a model cannot return `{Self}`",
    note = "return an `f64`, a `bool` or an integer (`Lanes` or a `Mask` if vectorized), an array or `Vec` of them, \
            `(outputs, controls)`, or a `Result` of one of these"
)]
#[allow(private_bounds)]
pub trait Output<D = Draws>: Write<D> {}

pub(crate) trait Write<D> {
    const OUTPUTS: Option<usize>;
    const CONTROLS: Option<usize>;

    /// Hands the outputs and the controls to `row`, or gives the model's error.
    fn write(self, row: &mut impl Row<D>) -> Result<(), Cause>;
}

/// Where a model's numbers go.
pub(crate) trait Row<D> {
    /// The terms and the lane to write to, or `None` if the layout is refused.
    fn open(&mut self, layout: Layout) -> Option<(&mut [Term], usize)>;
}

/// One number or a list of them.
pub(crate) trait Values<D> {
    const LEN: Option<usize>;

    fn len(&self) -> usize;

    fn put(&self, terms: &mut [Term], lane: usize);
}

/// One number, or one for each lane.
pub(crate) trait Number<D> {
    fn store(&self, lanes: &mut Lanes, lane: usize);
}

macro_rules! numbers {
    ($form:ty: $($type:ty),* => |$this:ident, $lanes:ident, $lane:pat_param| $store:expr) => {$(
        impl Number<$form> for $type {
            #[inline(always)]
            fn store(&self, $lanes: &mut Lanes, $lane: usize) {
                let $this = *self;
                $store
            }
        }

        impl Values<$form> for $type {
            const LEN: Option<usize> = Some(1);

            #[inline(always)]
            fn len(&self) -> usize {
                1
            }

            #[inline(always)]
            fn put(&self, terms: &mut [Term], lane: usize) {
                self.store(&mut terms[0].value, lane);
            }
        }

        values_are_outputs!([] $form: $type);
    )*};
}

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty, $len:expr;)*) => {$(
        impl<$($generics)*> Values<D> for $type {
            const LEN: Option<usize> = $len;

            #[inline(always)]
            fn len(&self) -> usize {
                self.as_slice().len()
            }

            #[inline(always)]
            fn put(&self, terms: &mut [Term], lane: usize) {
                terms.iter_mut().zip(self).for_each(|(term, number)| number.store(&mut term.value, lane));
            }
        }

        values_are_outputs!([$($generics)*] D: $type);
    )*};
}

macro_rules! values_are_outputs {
    ([$($generics:tt)*] $form:ty: $type:ty) => {
        impl<$($generics)*> Output<$form> for $type {}

        impl<$($generics)*> Write<$form> for $type {
            const OUTPUTS: Option<usize> = <Self as Values<$form>>::LEN;
            const CONTROLS: Option<usize> = Some(0);

            #[inline(always)]
            fn write(self, row: &mut impl Row<$form>) -> Result<(), Cause> {
                if let Some((terms, lane)) = row.open(Layout { outputs: Values::<$form>::len(&self), controls: 0 }) {
                    Values::<$form>::put(&self, terms, lane);
                }
                Ok(())
            }
        }
    };
}

numbers!(Draws: f64 => |x, lanes, lane| lanes.0[lane % WIDTH] = x);
numbers!(Draws: f32, bool, i8, u8, i16, u16, i32, u32 => |x, lanes, lane| lanes.0[lane % WIDTH] = f64::from(x));
numbers!(Draws: i64, u64, i128, u128, isize, usize => |x, lanes, lane| lanes.0[lane % WIDTH] = x as f64);
numbers!(LaneDraws: Lanes => |x, lanes, _| *lanes = x);
numbers!(LaneDraws: Mask => |x, lanes, _| *lanes = x.into());

lists! {
    [D, T: Number<D>, const N: usize] [T; N], Some(N);
    [D, T: Number<D>] Vec<T>, None;
}

impl<D, Y: Values<D>, C: Values<D>> Output<D> for (Y, C) {}

impl<D, Y: Values<D>, C: Values<D>> Write<D> for (Y, C) {
    const OUTPUTS: Option<usize> = Y::LEN;
    const CONTROLS: Option<usize> = C::LEN;

    #[inline(always)]
    fn write(self, row: &mut impl Row<D>) -> Result<(), Cause> {
        let layout = Layout { outputs: self.0.len(), controls: self.1.len() };
        if let Some((terms, lane)) = row.open(layout) {
            let (outputs, controls) = terms.split_at_mut(layout.outputs);
            self.0.put(outputs, lane);
            self.1.put(controls, lane);
        }
        Ok(())
    }
}

impl<D, O: Output<D>, E: Into<Cause>> Output<D> for Result<O, E> {}

impl<D, O: Output<D>, E: Into<Cause>> Write<D> for Result<O, E> {
    const OUTPUTS: Option<usize> = O::OUTPUTS;
    const CONTROLS: Option<usize> = O::CONTROLS;

    #[inline(always)]
    fn write(self, row: &mut impl Row<D>) -> Result<(), Cause> {
        self.map_err(Into::into)?.write(row)
    }
}
