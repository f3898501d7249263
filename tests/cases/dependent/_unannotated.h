struct picture {
    int *pixels;
};
