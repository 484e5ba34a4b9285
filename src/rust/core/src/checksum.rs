//! Checksums of a matrix's rows. Checkpoints store them, so their definition must not change.

use flate2::Crc;

use crate::block::Block;

/// R's NA and every other NaN count as this one.
const MISSING_BITS: u64 = 0x7ff8 << 48;

/// The CRC-32 of each row's values, as little-endian doubles.
pub fn row_checksums(block: &Block) -> Vec<u32> {
    block.map_rows(Vec::new, |bytes: &mut Vec<[u8; 8]>, _, row| {
        let bits = |x: &f64| {
            if x.is_nan() {
                MISSING_BITS
            } else {
                x.to_bits()
            }
        };
        bytes.clear();
        bytes.extend(row.iter().map(|x| bits(x).to_le_bytes()));
        let mut crc = Crc::new();
        crc.update(bytes.as_flattened());
        crc.sum()
    })
}
