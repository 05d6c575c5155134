# Builds a concordance of generated text: hashes of arrays of strings, filled, sorted and dropped.
use strict;
use warnings;

my ($rounds, $lines, $vocabulary) = (3, 4_000, 8_000);
my $checksum = 0;
srand 1;
for (1 .. $rounds) {
    my %places;
    for my $number (1 .. $lines) {
        my $line = join ' ', map { 'w' . int(rand(rand $vocabulary)) } 0 .. rand 12;
        push @{ $places{$_} }, { number => $number, context => "$_: $line" } for split ' ', $line;
    }
    $checksum += length join ',', map { $_->{context} } @{ $places{$_} } for sort keys %places;
}
print "$checksum\n";
