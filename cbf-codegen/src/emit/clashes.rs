//! Names under which a generated library would hide something that a program needs.
//!
//! The folder goes on the paths of the compiler, the linker and Python, which search it before their own.
//! Each list is in lower case, since some file systems ignore case.

use super::names::{SystemName, is_among, is_rust_keyword};

/// Keywords of C, C++ and Python, and names that their usual headers take.
pub(super) const RESERVED: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return co_yield \
    compl complex concept const const_cast consteval constexpr constinit continue decltype default delete do double dynamic_cast else \
    enum errno explicit export extern false float for friend goto if imaginary inline int linux long mutable namespace new noexcept \
    noreturn not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict return short \
    signed sizeof static static_assert static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef \
    typeid typename typeof typeof_unqual union unix unsigned using virtual void volatile while xor xor_eq i386 I NULL EOF NAN INFINITY \
    False None True as assert async await def del elif except finally from global import in is lambda nonlocal pass raise with yield \
    self dataclass";

/// Crates of Rust and of ours, and the folders that Cargo makes beside a library.
const CRATES: &str =
    "core std alloc test proc_macro compiler_builtins cbf_core cbf_runtime build deps examples incremental";

const HEADERS: [&str; 4] = [
    // ISO C
    "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic \
    stdbit stdbool stdckdint stdcountof stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype",
    // POSIX
    "aio cpio devctl dirent dlfcn endian fcntl fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl monetary mqueue \
    ndbm netdb nl_types poll pthread pwd regex sched search semaphore spawn strings stropts syslog tar termios ulimit \
    unistd utime utmpx wordexp",
    // The rest of glibc and newlib
    "aliases alloca ar argp argz byteswap crypt elf envlock envz err error execinfo fastmath features features_time64 \
    fpu_control fstab fts gconv getopt gnu_versions gshadow ieee754 ieeefp ifaddrs lastlog link malloc mcheck memory \
    mntent newlib nss obstack paths printf proc_service pty re_comp reent regdef regexp resolv sgtty shadow stab \
    stdc_predef stdio_ext syscall sysexits termio thread_db ttyent ucontext unctrl utmp values wait",
    // Compilers, Windows and macOS
    "arm_acle arm_neon cpuid cxxabi emmintrin immintrin intrin mm_malloc mmintrin omp quadmath stdfix stdint_gcc \
    syslimits unwind varargs x86intrin xmmintrin conio corecrt crtdbg crtdefs io sal vadefs vcruntime windows winsock2 \
    yvals availability gethostuuid runetype targetconditionals xlocale",
];

/// Those of C itself, and those that compilers and Rust's standard library link unasked.
const LIBRARIES: &str = "c g m anl dl mvec nsl pthread resolv rt util c_nano c_nonshared nosys gcc gcc_eh gcc_s atomic \
    gcov gomp ssp unwind asan lsan tsan ubsan dbghelp kernel32 msvcrt ntdll userenv ws2_32";

/// The standard library of Python 3.10 to 3.14, and what the module is used with.
const PYTHON_MODULES: &str = "abc aifc annotationlib antigravity argparse array ast asynchat asyncio asyncore atexit \
    audioop base64 bdb binascii binhex bisect builtins bz2 calendar cgi cgitb chunk cmath cmd code codecs codeop \
    collections colorsys compileall compression concurrent configparser contextlib contextvars copy copyreg cprofile \
    crypt csv ctypes curses dataclasses datetime dbm decimal difflib dis distutils doctest email encodings ensurepip \
    enum errno faulthandler fcntl filecmp fileinput fnmatch fractions ftplib functools gc genericpath getopt getpass \
    gettext glob graphlib grp gzip hashlib heapq hmac html http idlelib imaplib imghdr imp importlib inspect io \
    ipaddress itertools json keyword lib2to3 linecache locale logging lzma mailbox mailcap marshal math mimetypes mmap \
    modulefinder msilib msvcrt multiprocessing netrc nis nntplib nt ntpath nturl2path numbers numpy opcode operator \
    optparse os ossaudiodev pathlib pdb pickle pickletools pipes pkgutil platform plistlib poplib posix posixpath \
    pprint profile pstats pty pwd py_compile pyclbr pydoc pydoc_data pyexpat queue quopri random re readline reprlib \
    resource rlcompleter runpy sched sdcbf secrets select selectors shelve shlex shutil signal site sitecustomize \
    smtpd smtplib sndhdr socket socketserver spwd sqlite3 sre_compile sre_constants sre_parse ssl stat statistics \
    string stringprep struct subprocess sunau symtable sys sysconfig syslog tabnanny tarfile telnetlib tempfile \
    termios textwrap this threading time timeit tkinter token tokenize tomllib trace traceback tracemalloc tty turtle \
    turtledemo types typing unicodedata unittest urllib usercustomize uu uuid venv warnings wave weakref webbrowser \
    winreg winsound wsgiref xdrlib xml xmlrpc zipapp zipfile zipimport zlib zoneinfo";

/// Refuses a name whose header, library or crate would clash. Their names are what programs are written against.
pub(super) fn check(name: &SystemName) -> Result<(), String> {
    let name = &name.snake;
    let clash = if HEADERS.iter().any(|headers| is_among(headers, name)) {
        format!("would hide the system's header <{name}.h>")
    } else if is_among(LIBRARIES, name) {
        format!("would be linked in place of the system's lib{name}")
    } else if is_among(CRATES, name) {
        "would clash with a name that Rust or Cargo takes".into()
    } else if is_among(RESERVED, name) || is_rust_keyword(name) {
        "would clash with a keyword of Rust, C, C++ or Python".into()
    } else {
        return Ok(());
    };
    Err(refusal(name, &clash))
}

pub(super) fn refusal(name: &str, clash: &str) -> String {
    format!("a library called `{name}` {clash}; rename the model, say to `{name}_filter`")
}

impl SystemName {
    /// The Python module's name. A clash here refuses nothing, since a user of C never imports it.
    pub fn python_module(&self) -> String {
        format!("{}{}", self.snake, if is_among(PYTHON_MODULES, &self.snake) { "_" } else { "" })
    }
}
