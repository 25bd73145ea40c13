<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE DDDB [
  <!ENTITY Side "Right">
  <!ENTITY Half SYSTEM "half.ent">
]>
<DDDB>
  &Half;
</DDDB>
