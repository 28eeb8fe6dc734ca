export const serves = false;
