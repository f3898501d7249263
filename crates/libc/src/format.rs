//! The pieces of a `printf` or `scanf` format. Each guard has its own rules for which conversions it allows.

/// What has not yet been read of a format.
pub struct FormatText<'a>(pub &'a [u8]);

impl<'a> FormatText<'a> {
    pub fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|&&byte| test(byte)).count());
        taken
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    /// Goes past the next `%`, and says whether there was one.
    pub fn find_conversion(&mut self) -> bool {
        self.take_while(|byte| byte != b'%');
        self.eat(b'%')
    }

    pub fn number(&mut self) -> Option<usize> {
        str::from_utf8(self.take_while(|byte| byte.is_ascii_digit())).ok()?.parse().ok()
    }

    /// `n$`, counted from 0.
    pub fn position(&mut self) -> Option<usize> {
        let start = self.0;
        let position = self.number().filter(|_| self.eat(b'$')).and_then(|number| number.checked_sub(1));
        if position.is_none() {
            self.0 = start;
        }
        position
    }

    pub fn skip_flags(&mut self) {
        self.take_while(|byte| b"-+ #0'I".contains(&byte));
    }

    pub fn letter(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// Passes over the set that follows `%[`, up to its `]`.
    pub fn skip_set(&mut self) {
        self.eat(b'^');
        self.eat(b']');
        self.take_while(|byte| byte != b']');
    }
}
