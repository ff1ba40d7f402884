//! Operators, comparisons and masks against the same operations on one number.

use super::{batch, on_every_instruction_set, same_bits, special_values};
use crate::simd::{Lanes, Mask, WIDTH, dispatch};

/// Checks an expression on all pairs of special values, with `$b` as `Lanes` and as an `f64`.
macro_rules! check_pairs {
    (|$a:ident, $b:ident| $vector:expr, $scalar:expr) => {
        let values = special_values();
        on_every_instruction_set(|| {
            for &number in &values {
                let $a = batch(&values, 0);
                let with_lanes = dispatch(
                    #[inline(always)]
                    || {
                        let $b = Lanes::splat(number);
                        Lanes::from($vector)
                    },
                );
                let with_number = {
                    let $b = number;
                    Lanes::from($vector)
                };
                for (i, $a) in $a.0.into_iter().enumerate() {
                    let $b = number;
                    let expected = f64::from($scalar);
                    let right = same_bits(with_lanes.0[i], expected) && same_bits(with_number.0[i], expected);
                    assert!(right, "{} at {:e}, {:e}", stringify!($vector), $a, $b);
                }
            }
        });
    };
}

#[test]
fn operators_act_on_each_lane() {
    check_pairs!(|a, b| (a + b) * (b - a), (a + b) * (b - a));
    check_pairs!(|a, b| b / -a - a / b, b / -a - a / b);
    check_pairs!(
        |a, b| {
            let mut x = a;
            x += b;
            x *= b;
            x -= b;
            x /= b;
            x
        },
        ((a + b) * b - b) / b
    );
    check_pairs!(|a, b| [a, b * a].into_iter().sum::<Lanes>(), 0.0 + a + b * a);
}

#[test]
fn extremes_keep_nan_and_the_first_of_two_zeros() {
    let unless_nan = |a: f64, b: f64, value: f64| match a.partial_cmp(&b) {
        None => f64::NAN,
        Some(std::cmp::Ordering::Equal) => a,
        Some(_) => value,
    };
    check_pairs!(|a, b| a.min(b), unless_nan(a, b, a.min(b)));
    check_pairs!(|a, b| a.max(b), unless_nan(a, b, a.max(b)));
    check_pairs!(|a, b| a.clamp(b, 2.0), if b <= 2.0 { a.clamp(b, 2.0) } else { f64::NAN });
    check_pairs!(|a, b| a.clamp(-1.0, b), if b >= -1.0 { a.clamp(-1.0, b) } else { f64::NAN });
}

#[test]
fn masks_follow_the_comparisons_of_f64() {
    check_pairs!(|a, b| a.lt(b) ^ a.gt(0.0), (a < b) ^ (a > 0.0));
    check_pairs!(|a, b| a.le(b) & !a.eq(1.0), (a <= b) & (a != 1.0));
    check_pairs!(|a, b| a.ge(b) | a.eq(-b), (a >= b) | (a == -b));
    check_pairs!(|a, b| a.ne(b), a != b);
    check_pairs!(|a, b| a.gt(b).select(b, a), if a > b { b } else { a });
}

#[test]
fn any_and_all_see_every_lane() {
    let indices = Lanes::from_fn(|i| i as f64);
    for lane in 0..WIDTH {
        let one = indices.eq(lane as f64);
        assert!(one.any() && !one.all() && !(!one).all());
    }
    assert!(Mask::from(true).all() && !Mask::from(false).any());
}

#[test]
fn shuffles_move_every_number_to_its_place() {
    let lists = [0, 100].map(|first| std::array::from_fn(|lane| first + lane as u32));
    let columns = std::array::from_fn(|column| Lanes::from_fn(|lane| (5 * lane + column) as f64));
    on_every_instruction_set(|| {
        for flip in 0..WIDTH {
            let wanted = [0, 100].map(|first| std::array::from_fn(|lane| first + (lane ^ flip) as u32));
            assert_eq!(crate::simd::swap_lanes(&lists, flip), wanted);
        }
        let mut rows = [-1.0; 5 * WIDTH - 1];
        crate::simd::write_rows(&columns, &mut rows, 5);
        assert_eq!(rows, std::array::from_fn(|at| if at % 5 == 4 { -1.0 } else { at as f64 }));
    });
}
