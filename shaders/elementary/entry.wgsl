// Reads the numbers of the model's tables; see `src/program/entries.rs`.

// Outside a table the index may be anything. The value is then spoilt in another way.
fn entry_N(block: Number, index: Number) -> Number {
    let place = ENTRY_BLOCK * u32(f32(high_N(block))) + u32(f32(high_N(index)));
    return from_pair_N(entries[min(place, arrayLength(&entries) - 1u)]);
}
