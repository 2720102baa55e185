//! A hash that is the same on every machine. It finds accidents, not attacks.

use std::io;

use fixplan_runtime::batch::scatter;

/// Of all the bytes that were written to it, however they were cut into writes.
#[derive(Default)]
pub struct Digest {
    state: u64,
    len: u64,
    /// The bytes of an unfinished word.
    rest: u64,
}

impl Digest {
    /// That of some bytes.
    pub fn of(bytes: &[u8]) -> u64 {
        let mut digest = Self::default();
        digest.add(bytes);
        digest.finish()
    }

    /// The hash so far.
    pub fn finish(&self) -> u64 {
        scatter(scatter(self.state ^ self.rest) ^ self.len)
    }

    fn add(&mut self, bytes: &[u8]) {
        let missing = (self.len.wrapping_neg() % 8) as usize;
        let (start, aligned) = bytes.split_at(missing.min(bytes.len()));
        let (words, end) = aligned.as_chunks();
        start.iter().for_each(|&byte| self.add_byte(byte));
        words.iter().for_each(|&word| self.add_word(u64::from_le_bytes(word)));
        self.len += 8 * words.len() as u64;
        end.iter().for_each(|&byte| self.add_byte(byte));
    }

    fn add_byte(&mut self, byte: u8) {
        self.rest |= u64::from(byte) << (self.len % 8 * 8);
        self.len += 1;
        if self.len.is_multiple_of(8) {
            let word = std::mem::take(&mut self.rest);
            self.add_word(word);
        }
    }

    fn add_word(&mut self, word: u64) {
        self.state = (self.state.rotate_left(29) ^ word ^ 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
}

impl io::Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Digest;

    #[test]
    fn depends_on_every_byte_and_on_no_cut() {
        let bytes = Vec::from_iter(0..40_u8);
        for at in 0..bytes.len() {
            let mut digest = Digest::default();
            digest.add(&bytes[..at]);
            digest.add(&bytes[at..]);
            assert_eq!(digest.finish(), Digest::of(&bytes));
            let mut changed = bytes.clone();
            changed[at] ^= 0x80;
            assert_ne!(Digest::of(&changed), Digest::of(&bytes));
        }
    }
}
