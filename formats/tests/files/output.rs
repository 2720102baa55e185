//! Values as text, and output files.

use std::fs;
use std::io::Write;

use fixplan_formats::{OutputFiles, Texts};
use fixplan_runtime::dictionary::Dictionary;
use fixplan_values::text::{Digits, append_value};
use fixplan_values::{Symbols, Type, float_bits};

fn float_text(value: f64) -> String {
    let mut out = Vec::new();
    append_value(Type::Float, float_bits(value), &Symbols::default(), Digits::Fewest, &mut out);
    String::from_utf8(out).unwrap()
}

#[test]
fn floats_are_laid_out_as_by_printf() {
    let values = [3.0, -0.0, 0.1, -12.5, 1e-4, 1.5e-5, 1e16, 1e17, -2.5e300, f64::NAN, -1.0 / 0.0];
    let expected = "3 0 0.1 -12.5 0.0001 1.5e-05 10000000000000000 1e+17 -2.5e+300 nan -inf";
    assert_eq!(values.map(float_text).join(" "), expected);
}

#[test]
fn floats_read_back_equal() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..20_000 {
        let value = f64::from_bits(random.u64(..));
        assert_eq!(float_bits(float_text(value).parse().unwrap()), float_bits(value));
    }
}

#[test]
fn texts_of_every_length_are_appended() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut symbols = Symbols::default();
    let (mut numbers, mut names) = (Dictionary::default(), Dictionary::default());
    for n in 0..100_000 {
        numbers.intern((random.u64(..) as i64 >> random.u64(..48)) as u64).unwrap();
        names.intern(symbols.intern(&"x".repeat(n % 300))).unwrap();
    }
    for (kind, dictionary) in [(Type::Number, numbers), (Type::Symbol, names)] {
        let texts = Texts::new(kind, &dictionary, &symbols, Digits::Fewest);
        let (mut actual, mut expected) = (Vec::new(), String::new());
        for (id, &value) in dictionary.values().iter().enumerate() {
            texts.append(id as u32, &mut actual);
            expected += &match kind {
                Type::Symbol => "x".repeat(id),
                _ => (value as i64).to_string(),
            };
        }
        assert!(actual == expected.as_bytes());
    }
}

#[test]
fn files_change_only_at_commit() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old.csv"), folder.path().join("new.csv"));
    fs::write(&old, "earlier").unwrap();
    let stage = || {
        let mut files = OutputFiles::default();
        files.create(&old).unwrap().write_all(b"1").unwrap();
        files.create(&new).unwrap().write_all(b"2").unwrap();
        files
    };
    drop(stage());
    assert_eq!(fs::read(&old).unwrap(), b"earlier");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    stage().commit().unwrap();
    assert_eq!([fs::read(&old).unwrap(), fs::read(&new).unwrap()], [b"1", b"2"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn errors_name_the_path() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("absent/r.csv")] {
        let error = OutputFiles::default().create(&path).unwrap_err().to_string();
        assert!(error.starts_with(&format!("cannot write {}: ", path.display())), "{error}");
        assert!(!error.contains(".fixplan-"), "{error}");
    }
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    use std::path::Path;

    use super::*;

    fn write(path: &Path, bytes: &[u8]) {
        let mut files = OutputFiles::default();
        files.create(path).unwrap().write_all(bytes).unwrap();
        files.commit().unwrap();
    }

    #[test]
    fn permissions_are_ordinary_or_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (plain, path) = (folder.path().join("plain"), folder.path().join("r.csv"));
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&plain, "").unwrap();
        write(&path, b"1");
        assert_eq!(mode(&path), mode(&plain));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        write(&path, b"2");
        assert_eq!(mode(&path), 0o640);
    }

    #[test]
    fn links_are_followed_even_to_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("r.csv");
        symlink("target.csv", &link).unwrap();
        for bytes in [b"1", b"2"] {
            write(&link, bytes);
            assert!(link.is_symlink());
            assert_eq!(fs::read(folder.path().join("target.csv")).unwrap(), bytes);
        }
    }

    #[test]
    fn a_pipe_is_written_directly() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("r.csv");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| fs::read(&pipe).unwrap());
            write(&pipe, b"1\n");
            assert_eq!(reader.join().unwrap(), b"1\n");
        });
        assert!(fs::metadata(&pipe).unwrap().file_type().is_fifo());
    }
}

#[test]
fn lines_of_every_length_are_appended() {
    let (mut symbols, mut names) = (Symbols::default(), Dictionary::default());
    let words: Vec<String> = (0..20).map(|len| "abcdefghijklmnopqrst"[..len].to_owned()).collect();
    let ids: Vec<u32> =
        words.iter().map(|word| names.intern(symbols.intern(word)).unwrap()).collect();
    let texts = Texts::new(Type::Symbol, &names, &symbols, Digits::Fewest);
    for len in 0..40 {
        let (start, mut out) = ("1".repeat(len), b"before".to_vec());
        texts.append_lines(start.as_bytes(), &ids, &mut out);
        let expected: String = words.iter().map(|word| format!("{start}{word}\n")).collect();
        assert_eq!(String::from_utf8(out).unwrap(), format!("before{expected}"));
    }
}
