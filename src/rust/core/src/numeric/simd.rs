//! Vector arithmetic on whichever instruction set the processor has.
//!
//! A kernel implements [`WithSimd`] and goes to [`dispatch`]. Everything it calls with
//! [`Lanes`], closures too, must be `#[inline(always)]`: code that is not inlined is compiled
//! without the instruction set and runs many times slower. So do not dispatch a closure, which
//! is called through a shim that the attribute does not reach.

use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, MulAssign, Neg, Sub, SubAssign};
use std::sync::LazyLock;

use pulp::Arch;
pub use pulp::{Simd, WithSimd};

/// Lanes in the widest vector.
pub const MAX_LANES: usize = 8;

/// pulp's own negation and absolute value are not always inlined.
const SIGN_BIT: u64 = 1 << 63;

/// The best instruction set, unless the environment variable `TILTMIX_SIMD` names a lesser one.
static CHOSEN: LazyLock<Arch> = LazyLock::new(|| {
    let sets = instruction_sets();
    let wanted = std::env::var("TILTMIX_SIMD").unwrap_or_default();
    sets.iter()
        .find(|(name, _)| *name == wanted)
        .unwrap_or(&sets[0])
        .1
});

/// The instruction sets that this build can use on this processor, best first.
pub fn instruction_sets() -> Vec<(&'static str, Arch)> {
    let mut sets = Vec::new();
    #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
    sets.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    #[cfg(target_arch = "aarch64")]
    sets.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    sets.extend([("portable", Arch::Scalar)]);
    sets
}

/// The name of the instruction set that [`dispatch`] uses.
pub fn chosen_name() -> &'static str {
    let is_chosen = |arch: &Arch| std::mem::discriminant(arch) == std::mem::discriminant(&*CHOSEN);
    instruction_sets()
        .iter()
        .find(|(_, arch)| is_chosen(arch))
        .map_or("portable", |set| set.0)
}

#[inline]
pub fn dispatch<Kernel: WithSimd>(kernel: Kernel) -> Kernel::Output {
    CHOSEN.dispatch(kernel)
}

/// One vector of doubles.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    simd: S,
    pub raw: S::f64s,
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident $(, $assign_trait:ident, $assign:ident)?) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }
        impl<S: Simd> $trait<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
        impl<S: Simd> $trait<Lanes<S>> for f64 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Lanes<S> {
                other.constant(self).$method(other)
            }
        }
        $(impl<S: Simd> $assign_trait for Lanes<S> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    };
}

operator!(Add, add, add_f64s, AddAssign, add_assign);
operator!(Sub, sub, sub_f64s, SubAssign, sub_assign);
operator!(Mul, mul, mul_f64s, MulAssign, mul_assign);
operator!(Div, div, div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map_bits(|bits| bits ^ SIGN_BIT)
    }
}

impl<S: Simd> Lanes<S> {
    pub const COUNT: usize = S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self {
            simd,
            raw: simd.splat_f64s(value),
        }
    }

    /// The vector that starts at `values[at]`.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], at: usize) -> Self {
        let bytes = bytemuck::cast_slice(&values[at..at + Self::COUNT]);
        Self {
            simd,
            raw: bytemuck::pod_read_unaligned(bytes),
        }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        values[at..at + Self::COUNT].copy_from_slice(bytemuck::cast_slice(&[self.raw]));
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// Another vector of the same instruction set.
    #[inline(always)]
    pub fn with(self, raw: S::f64s) -> Self {
        Self {
            simd: self.simd,
            raw,
        }
    }

    /// `self * factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map_bits(|bits| bits & !SIGN_BIT)
    }

    /// Whether this set's own minimum and maximum give their second argument if either is NaN,
    /// as x86's do. NEON's give NaN and the portable ones the other number.
    const NAN_GIVES_SECOND: bool = cfg!(target_arch = "x86_64") && Self::COUNT > 1;

    /// The smaller, or `other` if either is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        if Self::NAN_GIVES_SECOND {
            self.with(self.simd.min_f64s(self.raw, other.raw))
        } else {
            other.select_greater(self, self, other)
        }
    }

    /// The larger, or `other` if either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        if Self::NAN_GIVES_SECOND {
            self.with(self.simd.max_f64s(self.raw, other.raw))
        } else {
            self.select_greater(other, self, other)
        }
    }

    #[inline(always)]
    pub fn clamp(self, low: f64, high: f64) -> Self {
        self.max(self.constant(low)).min(self.constant(high))
    }

    /// Lane by lane, `if self > threshold { above } else { otherwise }`.
    #[inline(always)]
    pub fn select_above(self, threshold: f64, above: Self, otherwise: Self) -> Self {
        self.select_greater(self.constant(threshold), above, otherwise)
    }

    #[inline(always)]
    pub(super) fn select_greater(self, threshold: Self, above: Self, otherwise: Self) -> Self {
        let mask = self.simd.greater_than_f64s(self.raw, threshold.raw);
        self.with(self.simd.select_f64s(mask, above.raw, otherwise.raw))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub fn product(self) -> f64 {
        self.simd.reduce_product_f64s(self.raw)
    }

    #[inline(always)]
    pub fn smallest(self) -> f64 {
        self.simd.reduce_min_f64s(self.raw)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.simd.reduce_max_f64s(self.raw)
    }

    /// Changes each lane's bits. pulp has no 64-bit shifts, but the compiler vectorises this.
    #[inline(always)]
    pub(super) fn map_bits(self, change: impl Fn(u64) -> u64) -> Self {
        let mut raw = [self.raw];
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut raw) {
            *bits = change(*bits);
        }
        self.with(raw[0])
    }
}

/// As many numbers as fill the widest vector, and one cache line.
#[derive(Default, Clone, Copy)]
#[repr(C, align(64))]
pub struct Line([f64; MAX_LANES]);

// SAFETY: eight doubles fill the 64 bytes exactly, and any bits are a valid double.
unsafe impl bytemuck::Zeroable for Line {}
unsafe impl bytemuck::Pod for Line {}

impl Line {
    /// Where each of a line's vectors starts.
    #[inline(always)]
    pub fn vectors<S: Simd>() -> impl Iterator<Item = usize> {
        (0..MAX_LANES / S::F64_LANES).map(|index| index * S::F64_LANES)
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        Lanes::load(simd, &self.0, at)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, values: Lanes<S>) {
        values.store(&mut self.0, at);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, at: usize, values: Lanes<S>) {
        self.store(at, self.load(values.simd, at) + values);
    }
}

impl Deref for Line {
    type Target = [f64; MAX_LANES];
    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Line {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Numbers stored so that whole vectors can be loaded: aligned, and padded at the end.
///
/// As a slice it includes the padding.
#[derive(Clone, Default)]
pub struct Padded(Vec<Line>);

impl Padded {
    pub fn zeros(count: usize) -> Self {
        Self(vec![Line::default(); count.div_ceil(MAX_LANES)])
    }

    /// The values, followed by zeros.
    pub fn copy_of(values: &[f64]) -> Self {
        let mut padded = Self::zeros(values.len());
        padded[..values.len()].copy_from_slice(values);
        padded
    }

    /// The first `count` vectors. A loop to `count` over several of these needs no bounds checks.
    #[inline(always)]
    pub fn vectors<S: Simd>(&self, count: usize) -> &[S::f64s] {
        &bytemuck::cast_slice(&self.0)[..count]
    }

    #[inline(always)]
    pub fn vectors_mut<S: Simd>(&mut self, count: usize) -> &mut [S::f64s] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[..count]
    }

    /// Makes room for `count` numbers, all `value`, reusing the allocation.
    pub fn reset(&mut self, count: usize, value: f64) {
        self.0.clear();
        self.0
            .resize(count.div_ceil(MAX_LANES), Line([value; MAX_LANES]));
    }
}

impl Deref for Padded {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Padded {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
