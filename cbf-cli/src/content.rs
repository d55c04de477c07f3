//! What a file is to hold. A long trace stays on the disk.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use crate::signals::Deferral;

/// The bytes that are copied between two looks for a signal.
const STRIDE: u64 = 16 << 20;

enum Store {
    Memory(Vec<u8>),
    Disk(File),
}

pub struct Content {
    store: Store,
    pub hash: String,
}

/// Reads each CRLF as LF, which undoes a checkout by git on Windows.
struct PlainLines<R>(R);

impl<R: BufRead> Read for PlainLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !buffer.is_empty() && self.0.fill_buf()?.starts_with(b"\r") {
            self.0.consume(1);
            if !self.0.fill_buf()?.starts_with(b"\n") {
                return b"\r".as_slice().read(buffer);
            }
        }
        let length = self.0.fill_buf()?.split(|&byte| byte == b'\r').next().unwrap_or_default().read(buffer)?;
        self.0.consume(length);
        Ok(length)
    }
}

fn hash(bytes: impl Read) -> io::Result<String> {
    let (mut hasher, mut reader) = (fnv::FnvHasher::default(), BufReader::new(bytes));
    while let length @ 1.. = reader.fill_buf()?.len() {
        hasher.write(reader.buffer());
        reader.consume(length);
    }
    Ok(format!("{:016x}", hasher.finish()))
}

/// Whether `file` had this hash when it was written. Its lines may have gained CRLF since.
pub fn has_hash(mut file: File, recorded: &str) -> io::Result<bool> {
    if hash(&file)? == recorded {
        return Ok(true);
    }
    file.rewind()?;
    Ok(hash(PlainLines(BufReader::new(file)))? == recorded)
}

impl Content {
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Self { hash: hash(&bytes[..]).expect("memory can be read"), store: Store::Memory(bytes) }
    }

    pub fn of_file(mut file: File) -> io::Result<Self> {
        file.rewind()?;
        Ok(Self { hash: hash(&file)?, store: Store::Disk(file) })
    }

    fn reader(&self) -> io::Result<Box<dyn BufRead + '_>> {
        match self.store {
            Store::Memory(ref bytes) => Ok(Box::new(&bytes[..])),
            Store::Disk(ref file) => {
                let mut reader = BufReader::new(file);
                reader.rewind()?;
                Ok(Box::new(reader))
            }
        }
    }

    /// Whether `other` has the same bytes, but for CRLF. Equal hashes do not show that.
    pub fn equals(&self, other: File) -> io::Result<bool> {
        let (mut own, mut other) = (self.reader()?, BufReader::new(PlainLines(BufReader::new(other))));
        loop {
            let (left, right) = (own.fill_buf()?, other.fill_buf()?);
            let length = left.len().min(right.len());
            if length == 0 || left[..length] != right[..length] {
                return Ok(left.is_empty() && right.is_empty());
            }
            own.consume(length);
            other.consume(length);
        }
    }

    /// Gives up if a signal is waiting.
    pub fn write(&self, path: &Path, signals: &Deferral) -> io::Result<()> {
        let (mut reader, mut file) = (self.reader()?, File::create(path)?);
        while io::copy(&mut reader.by_ref().take(STRIDE), &mut file)? > 0 {
            signals.check()?;
        }
        Ok(())
    }
}
