"""The .dpomdp family of files: .dpomdp, .posg, .zsposg and .stackelberg."""
