//! The scales on which a site's values exist. Each is a type, so that one cannot pass for another.

use std::ops::Deref;

use super::order::Order;

/// Finite values, one for each observed sample, with their order.
#[derive(Default, Clone)]
pub struct Ranked {
    pub values: Vec<f64>,
    /// The positions of the values, from the smallest to the largest. Equal ones keep their order.
    pub order: Order,
    /// The values in that order.
    pub sorted: Vec<f64>,
}

impl Ranked {
    pub fn new(values: Vec<f64>) -> Self {
        let mut ranked = Self {
            values,
            ..Self::default()
        };
        ranked.sort();
        ranked
    }

    /// Brings the order up to date with the values.
    pub fn sort(&mut self) {
        self.order.sort(&self.values);
        self.follow_order();
    }

    #[inline]
    pub(super) fn follow_order(&mut self) {
        self.sorted.clear();
        (self.sorted).extend(self.order.iter().map(|&i| self.values[i as usize]));
    }
}

macro_rules! scale {
    ($(#[$about:meta])* $name:ident) => {
        $(#[$about])*
        #[derive(Default, Clone)]
        pub struct $name(pub(super) Ranked);

        impl Deref for $name {
            type Target = Ranked;

            #[inline]
            fn deref(&self) -> &Ranked {
                &self.0
            }
        }
    };
}

scale!(
    /// As they were measured, or the methylation levels of thinned reads.
    Raw
);
scale!(
    /// Without the covariates' part, in the data's unit, and with any ties broken beforehand.
    /// Cases are compared with controls in these, but they are not tested.
    Adjusted
);
scale!(
    /// Made from residuals or from normal scores so that, without an effect, they can be permuted.
    /// These are tested, and have no unit that a user could read.
    Scored
);
