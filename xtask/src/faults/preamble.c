int printf(const char *, ...);
void *calloc(unsigned long, unsigned long), free(void *), *memcpy(void *, const void *, unsigned long);
struct node { int key; int *values; struct node *next; int few[4]; long tail; };
struct view { int *at; int count; };
extern int sized[8], unsized[];
extern void *mailbox;
void *relay(void *), aim(struct view *, int *);
int far(const int *, int);
static int fixed[8];
static inline int get(const int *values, int index) { return values[index]; }
static inline void put(struct view *view, int index) { view->at[index] += view->count; }
static inline int *step(int *values, int by) { return values + by; }
__attribute__((noinline)) static void release(void *block) { free(block); }
__attribute__((noinline)) static void advance(struct view *view, int by) { view->at += by; }
__attribute__((noinline)) static long weigh(const struct node *node) { return node->key + node->tail; }
