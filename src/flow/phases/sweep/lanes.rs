//! One SIMD vector, or two that act as one. A sweep waits on long chains of operations, and two hide half of that wait.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::Pod;
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};

/// What the sweep does with a number in every lane.
pub trait Vector:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
{
    type Simd: Simd;
    /// As it lies in memory.
    type Stored: Pod;
    const LANES: usize;

    fn all(simd: Self::Simd, value: f32) -> Self;
    fn restored(simd: Self::Simd, stored: &Self::Stored) -> Self;
    fn stored(self) -> Self::Stored;
    fn times_plus(self, factor: Self, term: Self) -> Self;
    fn lesser(self, other: Self) -> Self;
    fn greater(self, other: Self) -> Self;
    fn size(self) -> Self;
    fn root(self) -> Self;
    /// `then` in the lanes in which it is above `level`, and `otherwise` in the rest.
    fn if_above(self, level: Self, then: Self, otherwise: Self) -> Self;
    /// A bit for each lane in which it is above `level`.
    fn lanes_above(self, level: Self) -> u64;
}

/// Methods that give a vector, each with its arguments and its body.
macro_rules! methods {
    ($self:ident: $($name:ident($($other:ident),*) $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($self $(, $other: Self)*) -> Self {
            $body
        }
    )*};
}

macro_rules! native {
    ($($type:ident $lanes:literal),*) => {$(
        impl<S: Simd> Vector for $type<S> {
            type Simd = S;
            type Stored = [f32; $lanes];
            const LANES: usize = $lanes;

            #[inline(always)]
            fn all(simd: S, value: f32) -> Self {
                Self::splat(simd, value)
            }

            #[inline(always)]
            fn restored(simd: S, stored: &Self::Stored) -> Self {
                Self::load_array(simd, *stored)
            }

            #[inline(always)]
            fn stored(self) -> Self::Stored {
                *self
            }

            methods! { self:
                times_plus(factor, term) self.mul_add(factor, term);
                lesser(other) self.min(other);
                greater(other) self.max(other);
                size() self.abs();
                root() self.sqrt();
                if_above(level, then, otherwise) self.simd_gt(level).select(then, otherwise);
            }

            #[inline(always)]
            fn lanes_above(self, level: Self) -> u64 {
                self.simd_gt(level).to_bitmask()
            }
        }
    )*};
}
native!(f32x8 8, f32x16 16);

#[derive(Clone, Copy)]
pub struct Two<V>(V, V);

/// Methods that act on each of the two.
macro_rules! on_both {
    ($($name:ident($($other:ident),*)),*) => {
        methods! { self: $($name($($other),*) Self(self.0.$name($($other.0),*), self.1.$name($($other.1),*));)* }
    };
}

macro_rules! operators {
    ($($trait:ident $name:ident($($other:ident)?)),*) => {$(
        impl<V: Vector> $trait for Two<V> {
            type Output = Self;

            on_both!($name($($other)?));
        }
    )*};
}
operators!(Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());

impl<V: Vector> AddAssign for Two<V> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Vector> Vector for Two<V> {
    type Simd = V::Simd;
    type Stored = [V::Stored; 2];
    const LANES: usize = 2 * V::LANES;

    #[inline(always)]
    fn all(simd: V::Simd, value: f32) -> Self {
        let one = V::all(simd, value);
        Self(one, one)
    }

    #[inline(always)]
    fn restored(simd: V::Simd, stored: &Self::Stored) -> Self {
        Self(V::restored(simd, &stored[0]), V::restored(simd, &stored[1]))
    }

    #[inline(always)]
    fn stored(self) -> Self::Stored {
        [self.0.stored(), self.1.stored()]
    }

    on_both!(times_plus(factor, term), lesser(other), greater(other), size(), root(), if_above(level, then, otherwise));

    #[inline(always)]
    fn lanes_above(self, level: Self) -> u64 {
        self.0.lanes_above(level.0) | self.1.lanes_above(level.1) << V::LANES
    }
}
