/* Parses a generated document with namespaces, attributes, entities and comments. */
#include "corpus.h"
#include "expat.h"

struct tally {
  size_t elements, attributes, characters;
  uint32_t sum;
};

static void open_element(void *data, const char *name, const char **attributes) {
  struct tally *tally = data;
  tally->elements++;
  tally->sum = tally->sum * 31 + name[0];
  for (; *attributes; attributes += 2) {
    tally->attributes++;
    tally->sum += attributes[1][0];
  }
}

static void read_characters(void *data, const char *text, int length) {
  struct tally *tally = data;
  tally->characters += length;
  tally->sum ^= checksum((const unsigned char *)text, length);
}

static char *document(int records) {
  const char *text = (const char *)corpus(65536 + 128);
  char *xml = malloc(400 * records), *end = xml;
  end += sprintf(end, "<!DOCTYPE shelf [<!ENTITY press 'Caf&#233; Press'>"
                      "<!ATTLIST book state CDATA 'new'>]><shelf xmlns='shelf' xmlns:p='price'>");
  for (int id = 0; id < records; id++) {
    const char *words = text + next_random() % 65536;
    int length = next_random() % 100;
    end += sprintf(end, "<book id='%d' title=\"%.16s\"><p:cost p:unit='\xe2\x82\xac'>%d</p:cost>\n",
                   id, words, length);
    end += sprintf(end, id % 8 ? "<note>%.*s &amp; &press;</note>" : "<!-- --><![CDATA[%.*s]]>",
                   length, words + 16);
    end += sprintf(end, "<tag%u/></book>\n", next_random() % 200);
  }
  strcpy(end, "</shelf>");
  return xml;
}

int main(void) {
  char *xml = document(10000);
  struct tally tally = {0};
  for (int round = 0; round < 34; round++) {
    XML_Parser parser = round % 2 ? XML_ParserCreateNS(NULL, '|') : XML_ParserCreate(NULL);
    /* The default salt comes from the clock, and would vary the work. */
    XML_SetHashSalt(parser, 1);
    XML_SetUserData(parser, &tally);
    XML_SetStartElementHandler(parser, open_element);
    XML_SetCharacterDataHandler(parser, read_characters);
    if (XML_Parse(parser, xml, strlen(xml), 1) != XML_STATUS_OK) return 1;
    XML_ParserFree(parser);
  }
  printf("%zu elements, %zu attributes, %zu characters, %08x\n", tally.elements, tally.attributes,
         tally.characters, tally.sum);
}
