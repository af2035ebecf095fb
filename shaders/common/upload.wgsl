// Writes size() quads, which follow the arguments, to the heap.

struct UploadArguments {
    address: real,
}

const ARGUMENT_QUADS_PER_SIZE = WORDS_QUADS;

fn run() {
    let address = given_upload_arguments(0u).address;
    for (var index = 0u; index < size(); index++) {
        store_words(address + real(index), given_words(UPLOAD_ARGUMENTS_QUADS + index));
    }
}
