//! A Vulkan driver that shows lavapipe as a discrete NVIDIA card. The tests compile it as a library of its own.
//!
//! With `CARD_HAS_NO_F64` it hides f64, and with `CARD_FAILS_AT=N` it loses its device at the Nth wait. With
//! `CARD_DROPS_AT=N` it leaves the work of the Nth submission undone, and says nothing. It creates the file `CARD_OPENED` names when a device is opened.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{env, fs, mem};

type Pointer = *mut c_void;

const DEVICE_LOST: i32 = -4;
const DISCRETE_GPU: u32 = 2;
const NVIDIA: u32 = 0x10de;
/// `RTLD_NOW | RTLD_NODELETE`
const LOAD_FOR_GOOD: c_int = 0x1002;

/// The starts of Vulkan's structs, as far as they matter here.
#[repr(C)]
struct Properties {
    versions: [u32; 2],
    vendor: u32,
    device: u32,
    kind: u32,
    name: [u8; 256],
}

#[repr(C)]
struct Features {
    earlier: [u32; 39],
    shader_f64: u32,
}

#[repr(C)]
struct Extended<T> {
    kind: u32,
    next: Pointer,
    core: T,
}

#[repr(C)]
struct Submission {
    kind: u32,
    next: Pointer,
    waits: u32,
    waited_for: [Pointer; 2],
    command_buffers: u32,
}

unsafe extern "C" {
    fn dlopen(file: *const c_char, flags: c_int) -> Pointer;
    fn dlsym(library: Pointer, name: *const c_char) -> Pointer;
}

static ORIGINALS: Mutex<BTreeMap<&str, usize>> = Mutex::new(BTreeMap::new());
static WAITS: AtomicUsize = AtomicUsize::new(0);
static SUBMISSIONS: AtomicUsize = AtomicUsize::new(0);

fn lavapipe(name: &CStr) -> Pointer {
    // SAFETY: both names end in a zero.
    unsafe { dlsym(dlopen(c"libvulkan_lvp.so".as_ptr(), LOAD_FOR_GOOD), name.as_ptr()) }
}

fn unless_lost(result: i32) -> i32 {
    let is_lost = env::var("CARD_FAILS_AT").is_ok_and(|count| WAITS.load(SeqCst) >= count.parse().unwrap());
    if is_lost { DEVICE_LOST } else { result }
}

fn after_wait(result: i32) -> i32 {
    WAITS.fetch_add(1, SeqCst);
    unless_lost(result)
}

fn drop_if_due(submission: &mut Submission) {
    let number = SUBMISSIONS.fetch_add(1, SeqCst) + 1;
    if env::var("CARD_DROPS_AT").is_ok_and(|due| due == number.to_string()) {
        submission.command_buffers = 0;
    }
}

fn rename(properties: &mut Properties) {
    (properties.vendor, properties.kind) = (NVIDIA, DISCRETE_GPU);
    properties.name[..10].copy_from_slice(b"Test card\0");
}

fn limit(features: &mut Features) {
    features.shader_f64 &= u32::from(env::var_os("CARD_HAS_NO_F64").is_none());
}

/// Each wrapper does what comes `first`, calls lavapipe's function of its name, and gives what it makes of the result.
macro_rules! wrappers {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty, $(first $before:expr,)? |$result:pat_param| $after:expr;)*) => {
        fn wrapped(name: *const c_char, original: Pointer) -> Pointer {
            // SAFETY: the loader passes a C string.
            let name = unsafe { CStr::from_ptr(name) }.to_str().unwrap().trim_end_matches("KHR");
            $(if name == stringify!($name) && !original.is_null() {
                unsafe extern "C" fn wrapper($($argument: $type),*) -> $output {
                    let address = ORIGINALS.lock().unwrap()[stringify!($name)];
                    // SAFETY: this is the function's signature in Vulkan, and the caller's pointers are valid.
                    unsafe {
                        $($before;)?
                        let $result = mem::transmute::<usize, extern "C" fn($($type),*) -> $output>(address)($($argument),*);
                        $after
                    }
                }
                ORIGINALS.lock().unwrap().insert(stringify!($name), original as usize);
                return wrapper as Pointer;
            })*
            original
        }
    };
}

wrappers! {
    vkGetDeviceProcAddr(device: Pointer, name: *const c_char) -> Pointer, |found| wrapped(name, found);
    vkGetPhysicalDeviceProperties(card: Pointer, out: *mut Properties) -> (), |()| rename(&mut *out);
    vkGetPhysicalDeviceProperties2(card: Pointer, out: *mut Extended<Properties>) -> (), |()| rename(&mut (*out).core);
    vkGetPhysicalDeviceFeatures(card: Pointer, out: *mut Features) -> (), |()| limit(&mut *out);
    vkGetPhysicalDeviceFeatures2(card: Pointer, out: *mut Extended<Features>) -> (), |()| limit(&mut (*out).core);
    vkQueueSubmit(queue: Pointer, count: u32, work: *mut Submission, fence: u64) -> i32,
        first drop_if_due(&mut *work), |result| unless_lost(result);
    vkWaitSemaphores(device: Pointer, wanted: Pointer, timeout: u64) -> i32, |result| after_wait(result);
    vkWaitForFences(device: Pointer, count: u32, fences: Pointer, all: u32, timeout: u64) -> i32, |result| after_wait(result);
    vkCreateDevice(card: Pointer, wanted: Pointer, allocator: Pointer, out: Pointer) -> i32, |result| {
        fs::write(env::var("CARD_OPENED").unwrap(), "").unwrap();
        result
    };
}

#[unsafe(no_mangle)]
extern "C" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: &mut u32) -> i32 {
    // Later versions find some functions by another way, which would pass the wrappers by.
    *version = (*version).min(3);
    // SAFETY: lavapipe's function has this one's signature.
    let negotiate: extern "C" fn(&mut u32) -> i32 = unsafe { mem::transmute(lavapipe(c"vk_icdNegotiateLoaderICDInterfaceVersion")) };
    negotiate(version)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vk_icdGetInstanceProcAddr(instance: Pointer, name: *const c_char) -> Pointer {
    // SAFETY: the loader passes a C string, and lavapipe's function has this one's signature.
    unsafe {
        if CStr::from_ptr(name).to_bytes().starts_with(b"vk_icd") {
            return std::ptr::null_mut();
        }
        let find: extern "C" fn(Pointer, *const c_char) -> Pointer = mem::transmute(lavapipe(c"vk_icdGetInstanceProcAddr"));
        wrapped(name, find(instance, name))
    }
}
