//! One number of each of several trajectories, or segments of a chain, in `V` of the machine's own vectors.
//!
//! Arithmetic acts lane by lane, so a trajectory's bits do not depend on its neighbours.

use fearless_simd::prelude::*;

/// One bit for each lane.
pub type Mask = u64;

/// It starts a line of the cache, since one instruction may read two vectors of AVX2.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<S: Simd, const V: usize>(pub [S::f64s; V]);

/// Compiles a block for the instruction set of `simd`. All that it calls must be inlined or do the same.
macro_rules! vectorised {
    ($simd:expr, $body:block) => {
        $simd.vectorize(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;

/// The lanes whose vector `v` is `value`. A closure here would not be sure to be inlined.
macro_rules! each {
    ($like:expr, $v:ident => $value:expr) => {{
        let mut all = $like;
        for $v in 0..V {
            all.0[$v] = $value;
        }
        all
    }};
}
pub(crate) use each;

macro_rules! operators {
    ($($kind:ident $name:ident),*) => {$(
        impl<S: Simd, const V: usize> std::ops::$kind for Lanes<S, V> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                each!(self, v => self.0[v].$name(other.0[v]))
            }
        }

        impl<S: Simd, const V: usize> std::ops::$kind<f64> for Lanes<S, V> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                each!(self, v => self.0[v].$name(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, const V: usize> std::ops::Neg for Lanes<S, V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        each!(self, v => -self.0[v])
    }
}

impl<S: Simd, const V: usize> Lanes<S, V> {
    pub const COUNT: usize = V * S::f64s::LEN;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self([S::f64s::splat(simd, value); V])
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> f64 {
        self.0[lane / S::f64s::LEN].as_slice()[lane % S::f64s::LEN]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: f64) {
        self.0[lane / S::f64s::LEN].as_mut_slice()[lane % S::f64s::LEN] = value;
    }

    /// Sets one lane of consecutive `places` to `values`.
    #[inline(always)]
    pub fn scatter(places: &mut [Self], lane: usize, values: &[f64]) {
        places.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.set(lane, value));
    }

    #[inline(always)]
    pub fn gather(places: &[Self], lane: usize, values: &mut [f64]) {
        places.iter().zip(values).for_each(|(lanes, value)| *value = lanes.get(lane));
    }

    /// self + other + small as a pair: Knuth's TwoSum, and then Dekker's FastTwoSum to take in the rest.
    #[inline(always)]
    pub fn add_exactly(self, other: Self, small: Self) -> (Self, Self) {
        let sum = self + other;
        let other_part = sum - self;
        let rest = ((self - (sum - other_part)) + (other - other_part)) + small;
        let high = sum + rest;
        (high, rest - (high - sum))
    }

    /// In each lane, the value of the one that comes `by` later in a ring.
    #[inline(always)]
    pub fn rotated(self, by: usize) -> Self {
        let mut rotated = self;
        for lane in 0..Self::COUNT {
            rotated.set(lane, self.get((lane + by) % Self::COUNT));
        }
        rotated
    }

    /// self·factor + term.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        each!(self, v => self.0[v].mul_add(factor.0[v], term.0[v]))
    }

    #[inline(always)]
    pub fn scale_add(self, factor: f64, term: Self) -> Self {
        each!(self, v => self.0[v].mul_add(factor, term.0[v]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(self, v => self.0[v].abs())
    }

    /// Either value if one is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        each!(self, v => self.0[v].max(other.0[v]))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        each!(self, v => self.0[v].min(other.0[v]))
    }

    /// The lanes in which self ≤ other, and so neither is NaN.
    #[inline(always)]
    pub fn at_most(self, other: Self) -> Mask {
        let mut mask = 0;
        for v in 0..V {
            mask |= self.0[v].simd_le(other.0[v]).to_bitmask() << (v * S::f64s::LEN);
        }
        mask
    }

    #[inline(always)]
    pub fn within(self, bound: f64) -> Mask {
        self.abs().at_most(Self::splat(self.0[0].token(), bound))
    }

    /// A quick test that every lane is well within `bound`.
    #[inline(always)]
    pub fn all_well_within(self, bound: f64) -> bool {
        let mut sum = self.0[0].abs();
        for v in 1..V {
            sum += self.0[v].abs();
        }
        sum.simd_le(bound).all_true()
    }

    #[inline(always)]
    pub fn finite(self) -> Mask {
        self.within(f64::MAX)
    }

    /// `other` in the lanes of `mask`, and self in the rest.
    #[inline(always)]
    pub fn replace(self, mask: Mask, other: Self) -> Self {
        let simd = self.0[0].token();
        each!(self, v => S::mask64s::from_bitmask(simd, mask >> (v * S::f64s::LEN)).select(other.0[v], self.0[v]))
    }
}

/// A mask that is applied to many places.
pub struct Choice<S: Simd, const V: usize>(Lanes<S, V>);

impl<S: Simd, const V: usize> Choice<S, V> {
    #[inline(always)]
    pub fn new(simd: S, mask: Mask) -> Self {
        let ones = Lanes::splat(simd, f64::from_bits(u64::MAX));
        // A compiler that sees a selection makes masked stores, which are very slow on AMD's AVX2.
        Self(std::hint::black_box(Lanes::splat(simd, 0.0).replace(mask, ones)))
    }

    /// Changes `old` to `new` in the chosen lanes.
    #[inline(always)]
    pub fn update(&self, old: &mut Lanes<S, V>, new: Lanes<S, V>) {
        for v in 0..V {
            let (kept, chosen) = (old.0[v].to_bits(), self.0.0[v].to_bits());
            old.0[v] = S::f64s::from_bits(kept ^ ((kept ^ new.0[v].to_bits()) & chosen));
        }
    }

    /// Copies the chosen lanes of `count` places of scratch memory.
    #[inline(always)]
    pub fn copy(&self, scratch: &mut [Lanes<S, V>], from: usize, to: usize, count: usize) {
        for place in 0..count {
            let new = scratch[from + place];
            self.update(&mut scratch[to + place], new);
        }
    }
}

/// The lanes of a mask.
pub fn members(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The largest of some magnitudes, which is NaN if any of them is not finite.
#[derive(Clone, Copy)]
pub struct Largest<S: Simd, const V: usize> {
    most: Lanes<S, V>,
    poison: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Largest<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { most: Lanes::splat(simd, 0.0), poison: Lanes::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, value: Lanes<S, V>) {
        (self.most, self.poison) = (self.most.max(value.abs()), value.scale_add(0.0, self.poison));
    }

    #[inline(always)]
    pub fn read(self) -> Lanes<S, V> {
        self.most + self.poison
    }
}
