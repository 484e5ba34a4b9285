//! One sample's counts in about a quarter of the space that they take in R.

/// A bit for each site that was known when the sample was added, and the counts of those it has.
#[derive(Default)]
pub struct Packed {
    present: Vec<u64>,
    sites: usize,
    /// Seven bits of a count in each byte, whose eighth says that more follow.
    counts: Vec<u8>,
}

impl Packed {
    #[inline]
    pub fn push(&mut self, counts: Option<[u32; 2]>) {
        if self.sites % 64 == 0 {
            self.present.push(0);
        }
        self.present[self.sites / 64] |= u64::from(counts.is_some()) << (self.sites % 64);
        self.sites += 1;
        for mut count in counts.into_iter().flatten() {
            while count >= 0x80 {
                self.counts.push(count as u8 | 0x80);
                count >>= 7;
            }
            self.counts.push(count as u8);
        }
    }

    pub fn shrink_to_fit(&mut self) {
        self.present.shrink_to_fit();
        self.counts.shrink_to_fit();
    }

    /// What was pushed, in order.
    pub fn iter(&self) -> impl Iterator<Item = Option<[u32; 2]>> {
        let mut bytes = self.counts.iter();
        let mut next = move || {
            let mut count = 0;
            for (shift, byte) in (0..).step_by(7).zip(&mut bytes) {
                count |= u32::from(byte & 0x7f) << shift;
                if *byte < 0x80 {
                    break;
                }
            }
            count
        };
        (0..self.sites).map(move |site| {
            (self.present[site / 64] >> (site % 64) & 1 == 1).then(|| [next(), next()])
        })
    }
}
