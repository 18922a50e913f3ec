// The twin of word-count.mpl. Like the library's HashTable, the table here probes linearly, keeps
// each key's FNV-1a hash, and doubles when it is three quarters full.

#include "size.h"
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { VOCABULARY = 30000 };

typedef struct {
  char *bytes;
  int size, capacity;
} Text;

typedef struct {
  const char *bytes;
  int size;
} View;

typedef struct {
  uint32_t hash; // 0 marks a free entry.
  View word;
  int count;
} Entry;

typedef struct {
  Entry *entries;
  int size, capacity;
} Table;

static void append(Text *text, char byte) {
  if (text->size == text->capacity) {
    text->capacity = text->capacity ? text->capacity * 2 : 8;
    text->bytes = realloc(text->bytes, text->capacity);
  }
  text->bytes[text->size++] = byte;
}

static int random_below(uint32_t *seed, int bound) {
  *seed = *seed * 134775813 + 1;
  return (uint64_t)*seed * bound >> 32;
}

static Text make_text(int count) {
  Text text = {0};
  uint32_t seed = 0;
  for (int i = 0; i < count; i++) {
    int number = random_below(&seed, random_below(&seed, VOCABULARY) + 1);
    do {
      append(&text, 'a' + number % 26);
      number /= 26;
    } while (number > 0);
    append(&text, ' ');
  }
  return text;
}

static uint32_t hash_of(View word) {
  uint32_t hash = 0x811c9dc5;
  for (int i = 0; i < word.size; i++) hash = (hash ^ (uint8_t)word.bytes[i]) * 0x01000193;
  return hash | 0x80000000;
}

static bool equal(View a, View b) {
  return a.size == b.size && memcmp(a.bytes, b.bytes, a.size) == 0;
}

static Table empty_table(int capacity) {
  return (Table){calloc(capacity, sizeof(Entry)), 0, capacity};
}

// The entry that holds the word, or the free one where it belongs.
static Entry *probe(const Table *table, uint32_t hash, View word) {
  for (uint32_t position = hash;; position++) {
    Entry *entry = &table->entries[position & (table->capacity - 1)];
    if (entry->hash == 0) return entry;
    if (entry->hash == hash && equal(entry->word, word)) return entry;
  }
}

static void grow(Table *table) {
  Table larger = empty_table(table->capacity * 2);
  larger.size = table->size;
  for (int i = 0; i < table->capacity; i++) {
    Entry entry = table->entries[i];
    if (entry.hash) *probe(&larger, entry.hash, entry.word) = entry;
  }
  free(table->entries);
  *table = larger;
}

static int *obtain(Table *table, View word) {
  uint32_t hash = hash_of(word);
  Entry *entry = probe(table, hash, word);
  if (entry->hash == 0) {
    if (table->size == table->capacity / 4 * 3) {
      grow(table);
      entry = probe(table, hash, word);
    }
    *entry = (Entry){hash, word, 0};
    table->size++;
  }
  return &entry->count;
}

static Table count_words(Text text) {
  Table counts = empty_table(8);
  int start = 0;
  for (int i = 0; i < text.size; i++) {
    if (text.bytes[i] == ' ') {
      *obtain(&counts, (View){text.bytes + start, i - start}) += 1;
      start = i + 1;
    }
  }
  return counts;
}

int main(int argc, char **argv) {
  Text text = make_text(size_argument(argc, argv));
  for (int round = 0; round < 10; round++) {
    Table counts = count_words(text);
    int most = 0;
    for (int i = 0; i < counts.capacity; i++)
      if (counts.entries[i].count > most) most = counts.entries[i].count;
    printf("%d different words, the commonest %d times\n", counts.size, most);
    free(counts.entries);
  }
  free(text.bytes);
}
