#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gridwolf_fuzz::opendss(bytes));
