//! What a file is to hold. A long trace stays on the disk.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

enum Store {
    Memory(Vec<u8>),
    Disk(File),
}

pub struct Content {
    store: Store,
    pub hash: String,
}

pub fn hash(bytes: impl Read) -> io::Result<String> {
    let (mut hasher, mut reader) = (fnv::FnvHasher::default(), BufReader::new(bytes));
    while let length @ 1.. = reader.fill_buf()?.len() {
        hasher.write(reader.buffer());
        reader.consume(length);
    }
    Ok(format!("{:016x}", hasher.finish()))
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

    /// Whether `other` has the same bytes. Equal hashes do not show that.
    pub fn equals(&self, other: impl Read) -> io::Result<bool> {
        let (mut own, mut other) = (self.reader()?, BufReader::new(other));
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

    pub fn write(&self, path: &Path) -> io::Result<()> {
        io::copy(&mut self.reader()?, &mut File::create(path)?).map(|_| ())
    }
}
