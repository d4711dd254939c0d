//! Changes to source text that often leave it a program, so that inputs get past the parser and the checker.

use fastrand::Rng;

/// Half the time this changes bytes, as libFuzzer would. Otherwise it copies, moves or drops a line, or replaces a word.
pub fn mutate(data: &mut [u8], size: usize, room: usize, seed: u32) -> usize {
    let mut random = Rng::with_seed(seed.into());
    if size == 0 || random.bool() {
        return libfuzzer_sys::fuzzer_mutate(data, size, room);
    }
    let mut text = if random.bool() { change_line(&data[..size], random) } else { change_word(&data[..size], random) };
    text.truncate(room);
    data[..text.len()].copy_from_slice(&text);
    text.len()
}

fn change_line(text: &[u8], mut random: Rng) -> Vec<u8> {
    let mut lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    let from = random.usize(..lines.len());
    let line = if random.bool() { lines.remove(from) } else { lines[from] };
    if random.u8(..4) > 0 {
        // A line nearby is likely to have the same names in scope.
        lines.insert(from.saturating_add_signed(random.isize(-4..=4)).min(lines.len()), line);
    }
    lines.concat()
}

fn change_word(text: &[u8], mut random: Rng) -> Vec<u8> {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let mut pieces: Vec<_> = text.chunk_by(|one, next| in_word(one) && in_word(next)).collect();
    let class = |piece: &[u8]| (piece[0].is_ascii_digit(), piece[0].is_ascii_uppercase());
    let words: Vec<_> = (0..pieces.len()).filter(|&index| in_word(&pieces[index][0])).collect();
    if let Some(&target) = random.choice(&words) {
        let alike: Vec<_> = words.iter().filter(|&&index| class(pieces[index]) == class(pieces[target])).collect();
        pieces[target] = pieces[*alike[random.usize(..alike.len())]];
    }
    pieces.concat()
}
