// Functors that use every virtual function of the two tables. WORD is the type of a value.
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <string>

using Word = WORD;
using Text = const std::string &;

struct Cursor {
    virtual ~Cursor() = default;
    virtual const std::pair<const std::string, const size_t> &entry() const = 0;
    virtual bool is(const Cursor &) = 0;
    virtual Cursor &step() = 0;
    virtual std::unique_ptr<Cursor> twin() const = 0;
};

struct Symbols {
    virtual ~Symbols() = default;
    virtual std::unique_ptr<Cursor> first() const = 0;
    virtual std::unique_ptr<Cursor> past_last() const = 0;
    virtual bool has(Text) const = 0;
    virtual Word number(Text) = 0;
    virtual Text text(Word) const = 0;
    virtual Word quick_number(Text) = 0;
    virtual Text quick_text(Word) const = 0;
    virtual std::pair<Word, bool> add(Text) = 0;
};

struct Records {
    virtual ~Records() = default;
    virtual void threads(size_t) = 0;
    virtual Word make(const Word *, size_t) = 0;
    virtual Word make(const std::initializer_list<Word> &) = 0;
    virtual const Word *open(Word, size_t) const = 0;
    virtual void each(const std::function<void(const Word *, size_t, Word)> &) const = 0;
};

#define FUNCTOR(name, ...) \
    extern "C" Word name(Symbols *symbols, Records *records, ##__VA_ARGS__)

FUNCTOR(glue, Word a, Word b) {
    Text left = symbols->text(a);
    return symbols->number(left + "+" + symbols->quick_text(b));
}

// 1 if all answers about a new symbol are right.
FUNCTOR(probe, Word seed) {
    std::string text = symbols->text(seed) + " is too long for a string's own buffer";
    Word number = symbols->add(text).first;
    int seen = 0;
    for (auto at = symbols->first(); !at->is(*symbols->past_last()); at->step())
        seen += at->twin()->entry().first == text && Word(at->entry().second) == number;
    return seen == 1 && symbols->has(text) && !symbols->has(text + "!") &&
           !symbols->add(text).second && symbols->quick_number(text) == number;
}

FUNCTOR(countdown, Word from) {
    Word list = 0;
    for (Word at = 1; at <= from; at++) list = records->make({-at, list});
    return list;
}

FUNCTOR(total, Word list) {
    Word sum = 0;
    for (; list; list = records->open(list, 2)[1]) sum += records->open(list, 2)[0] < 0;
    return sum;
}

FUNCTOR(push, Word list, Word head) {
    Word fields[] = {head, list};
    return records->make(fields, 2);
}

// 1 if a record has the handle of an equal one that is made here, and is listed once.
FUNCTOR(is_known, Word list) {
    int seen = 0;
    records->threads(1);
    records->each([&](const Word *fields, size_t arity, Word handle) {
        seen += handle == list && arity == 2 && fields[0] == 7;
    });
    return seen == 1 && list == records->make({7, 0});
}

// The branches are Box, Dot and Ring, in that order, and the colours Blue and Red.
FUNCTOR(grow, Word shape) {
    const Word *pair = records->open(shape, 2);
    if (pair[0] == 1) return pair[1] == records->make(nullptr, 0) ? records->make({2, 1}) : 0;
    if (pair[0] == 2) return records->make({0, records->make({pair[1], symbols->number("lid")})});
    return records->make({1, 1});
}

FUNCTOR(halve, Word bits) {
    std::conditional_t<sizeof(Word) == 4, float, double> value;
    std::memcpy(&value, &bits, sizeof bits);
    value /= 2;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

FUNCTOR(as_list, Word word) { return word; }
FUNCTOR(as_colour, Word word) { return word; }
FUNCTOR(as_symbol, Word word) { return word; }
FUNCTOR(head, Word list) { return records->open(list, 2)[0]; }
FUNCTOR(length, Word word) { return symbols->text(word).size(); }
FUNCTOR(knot) { return records->make({0, records->make({1, 2, 3}) + 1}); }
