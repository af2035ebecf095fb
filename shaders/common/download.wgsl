// Replies with size() quads of the heap.

struct DownloadArguments {
    address: real,
}

const REPLY_QUADS_PER_SIZE = WORDS_QUADS;

fn run() {
    let address = given_download_arguments(0u).address;
    for (var index = 0u; index < size(); index++) {
        reply_words(index, load_words(address + real(index)));
    }
}
