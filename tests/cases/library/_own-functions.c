struct queue { int length; };

int send(struct queue *to, struct queue *from, long priority, int flags) { return from->length; }
int getline(char *to, int size) { return size; }
void warn(const char *format, ...) {}
