//! The C++ objects behind Soufflé's `SymbolTable*` and `RecordTable*`.
//!
//! Both classes are abstract, so a library reaches them only through their virtual functions. The
//! layouts here are those of the Itanium ABI on x86-64 and of libstdc++ since GCC 5: functions stand
//! in the order of their declaration, after two destructors, and an object with a destructor is
//! returned through a pointer that comes before `this`.
//!
//! Every `unsafe` function here is called by a running functor, on an object of this module and
//! with arguments of the C++ types that its comment names.

use std::borrow::Cow;
use std::ptr::{self, NonNull};
use std::slice;

use fixplan_values::Symbols;

use super::Word;
use super::tables::Tables;

/// The address of a virtual function.
type Method = *const ();

/// An object whose class has only virtual functions, with our data behind it.
#[repr(C)]
struct Object<W: Word> {
    methods: *const Method,
    tables: *const Tables<W>,
    /// In an iterator, its symbol.
    place: u64,
}

/// The two objects of some tables.
pub(super) struct Objects<W: Word>([Object<W>; 2]);

// SAFETY: they never change, and point at constants and at tables that any thread may use.
unsafe impl<W: Word> Send for Objects<W> {}
// SAFETY: as above.
unsafe impl<W: Word> Sync for Objects<W> {}

impl<W: Word> Objects<W> {
    pub(super) fn new(tables: &Tables<W>) -> Self {
        let classes = [Object::<W>::SYMBOL_TABLE, Object::<W>::RECORD_TABLE];
        Self(classes.map(|class| Object::new(class, tables, 0)))
    }

    pub(super) fn addresses(&self) -> [u64; 2] {
        self.0.each_ref().map(|object| ptr::from_ref(object) as u64)
    }
}

/// `std::string`.
#[repr(C)]
struct CxxString {
    text: *const u8,
    len: usize,
    /// The capacity, or the text itself if it is short.
    room: [usize; 2],
}

impl CxxString {
    /// Bytes that are no UTF-8 are replaced.
    fn text(&self) -> Cow<'_, str> {
        // SAFETY: a string points at `len` bytes.
        String::from_utf8_lossy(unsafe { slice::from_raw_parts(self.text, self.len) })
    }
}

/// `std::pair<const std::string, const size_t>`, which also serves as its string.
#[repr(C)]
struct Pair {
    string: CxxString,
    symbol: u64,
}

/// Owns a [`Pair`] and its text, which never move.
pub(super) struct SymbolEntry(NonNull<Pair>);

// SAFETY: it owns what it points at, as a box would.
unsafe impl Send for SymbolEntry {}

impl SymbolEntry {
    pub(super) fn new(text: &str, symbol: u64) -> Self {
        let bytes = Box::into_raw([text.as_bytes(), b"\0"].concat().into_boxed_slice());
        let string = CxxString { text: bytes.cast(), len: text.len(), room: [text.len(), 0] };
        Self(Box::leak(Box::new(Pair { string, symbol })).into())
    }

    pub(super) fn address(&self) -> *const u8 {
        self.0.as_ptr().cast()
    }
}

impl Drop for SymbolEntry {
    fn drop(&mut self) {
        // SAFETY: `new` made both boxes, and C++ sees them only as constants.
        unsafe {
            let CxxString { text, len, .. } = Box::from_raw(self.0.as_ptr()).string;
            drop(Box::from_raw(ptr::slice_from_raw_parts_mut(text.cast_mut(), len + 1)));
        }
    }
}

/// `std::pair<RamDomain, bool>`.
#[repr(C)]
struct Inserted<W> {
    symbol: W,
    is_new: bool,
}

/// `std::initializer_list<RamDomain>`.
#[repr(C)]
struct List<W> {
    words: *const W,
    len: usize,
}

/// `std::function<void(const RamDomain*, size_t, RamDomain)>`.
#[repr(C)]
struct Callback<W> {
    closure: [usize; 2],
    manager: usize,
    invoke: unsafe extern "C" fn(*const Self, &mut *const W, &mut usize, &mut W),
}

impl<W: Word> Object<W> {
    // Each table starts with the offset to the whole object and its type information, here none.
    const SYMBOL_TABLE: &[Method] = &[
        ptr::null(),
        ptr::null(),
        Self::nothing as Method,
        Self::nothing as Method,
        Self::begin as Method,
        Self::end as Method,
        Self::contains as Method,
        Self::encode as Method,
        Self::decode as Method,
        Self::encode as Method,
        Self::decode as Method,
        Self::find_or_insert as Method,
    ];
    const ITERATOR: &[Method] = &[
        ptr::null(),
        ptr::null(),
        Self::nothing as Method,
        Self::delete as Method,
        Self::current as Method,
        Self::equals as Method,
        Self::advance as Method,
        Self::copy as Method,
    ];
    /// The third function sets a number of threads.
    const RECORD_TABLE: &[Method] = &[
        ptr::null(),
        ptr::null(),
        Self::nothing as Method,
        Self::nothing as Method,
        Self::nothing as Method,
        Self::pack as Method,
        Self::pack_list as Method,
        Self::unpack as Method,
        Self::enumerate as Method,
    ];
    /// The place of an iterator that is past the last symbol, however many there come to be.
    const END: u64 = u64::MAX;

    fn new(class: &'static [Method], tables: *const Tables<W>, place: u64) -> Self {
        Self { methods: class.as_ptr().wrapping_add(2), tables, place }
    }

    fn tables(&self) -> &Tables<W> {
        // SAFETY: the tables own their two objects, and outlive the run of any functor.
        unsafe { &*self.tables }
    }

    fn symbols(&self) -> &Symbols {
        // SAFETY: only a running functor calls a method.
        unsafe { self.tables().symbols() }
    }

    extern "C" fn nothing() {}

    /// Makes a `std::unique_ptr` to an iterator, which is all that `SymbolTable::Iterator` holds.
    unsafe fn iterator(&self, place: u64, out: *mut *mut Self) -> *mut *mut Self {
        let iterator = Box::new(Self::new(Self::ITERATOR, self.tables, self.or_end(place)));
        // SAFETY: the caller gives room for the result.
        unsafe { out.write(Box::into_raw(iterator)) };
        out
    }

    fn or_end(&self, place: u64) -> u64 {
        if fixplan_values::Heap::has_symbol(self.symbols(), place) { place } else { Self::END }
    }

    unsafe extern "C" fn begin(out: *mut *mut Self, this: &Self) -> *mut *mut Self {
        // SAFETY: `out` is the room for the result.
        unsafe { this.iterator(0, out) }
    }

    unsafe extern "C" fn end(out: *mut *mut Self, this: &Self) -> *mut *mut Self {
        // SAFETY: as in `begin`.
        unsafe { this.iterator(Self::END, out) }
    }

    unsafe extern "C" fn copy(out: *mut *mut Self, this: &Self) -> *mut *mut Self {
        // SAFETY: as in `begin`.
        unsafe { this.iterator(this.place, out) }
    }

    unsafe extern "C" fn delete(this: *mut Self) {
        // SAFETY: `iterator` made the box, and its `unique_ptr` deletes it once.
        drop(unsafe { Box::from_raw(this) });
    }

    extern "C" fn current(&self) -> *const u8 {
        self.tables().decode(self.place, self.symbols())
    }

    extern "C" fn equals(&self, other: &Self) -> bool {
        self.place == other.place
    }

    extern "C" fn advance(&mut self) -> *mut Self {
        self.place = self.or_end(self.place.saturating_add(1));
        self
    }

    extern "C" fn contains(&self, string: &CxxString) -> bool {
        self.symbols().find(&string.text()).is_some()
    }

    extern "C" fn encode(&self, string: &CxxString) -> W {
        W::wrap(self.symbols().promise(&string.text()))
    }

    extern "C" fn decode(&self, symbol: W) -> *const u8 {
        self.tables().decode(symbol.into(), self.symbols())
    }

    extern "C" fn find_or_insert(&self, string: &CxxString) -> Inserted<W> {
        let is_new = !self.contains(string);
        Inserted { symbol: self.encode(string), is_new }
    }

    unsafe extern "C" fn pack(&self, words: *const W, arity: usize) -> W {
        // SAFETY: the caller gives that many words. For none, the pointer may be null.
        let words = if arity == 0 { &[] } else { unsafe { slice::from_raw_parts(words, arity) } };
        self.tables().records.pack(words)
    }

    unsafe extern "C" fn pack_list(&self, list: &List<W>) -> W {
        // SAFETY: a list points at `len` words.
        unsafe { self.pack(list.words, list.len) }
    }

    extern "C" fn unpack(&self, handle: W, arity: usize) -> *const W {
        self.tables().unpack(handle, arity).as_ptr()
    }

    unsafe extern "C" fn enumerate(&self, callback: *const Callback<W>) {
        for (mut handle, words) in self.tables().records.iter() {
            let (mut start, mut arity) = (words.as_ptr(), words.len());
            // SAFETY: a function's invoker takes its closure, and a reference to each argument.
            unsafe { ((*callback).invoke)(callback, &mut start, &mut arity, &mut handle) };
        }
    }
}
