#!/usr/bin/perl
# esme.pl NAME PASSWORD - Net::SMPP as a transceiver on loopback. Each line of JSON that it reads is a
# submit_sm, and each line that it prints is a PDU. Binary fields are in hex both ways.
use strict;
use warnings;
use IO::Select;
use JSON::PP;
use Net::SMPP;

my @binary = qw(short_message message_payload message_state ms_availability_status
  sar_msg_ref_num sar_total_segments sar_segment_seqnum);
my @plain = qw(cmd status message_id source_addr destination_addr esm_class data_coding receipted_message_id);

my ($smpp, $bound) =
  Net::SMPP->new_transceiver('127.0.0.1', port => 2775, system_id => $ARGV[0], password => $ARGV[1]);
$bound or die "no connection: $!\n";
$| = 1;

sub show {
  my ($pdu) = @_;
  my %fields = map { $_ => $pdu->{$_} } grep { defined $pdu->{$_} } @plain;
  $fields{$_} = unpack 'H*', $pdu->{$_} for grep { defined $pdu->{$_} } @binary;
  print encode_json(\%fields), "\n";
}

show($bound);
my ($select, $input) = (IO::Select->new(\*STDIN, $smpp), '');
while (my @ready = $select->can_read) {
  if (grep { $_ == $smpp } @ready) {
    my $pdu = $smpp->read_pdu or exit;
    $smpp->deliver_sm_resp(seq => $pdu->{seq}, message_id => '') if $pdu->{cmd} == Net::SMPP::CMD_deliver_sm;
    $smpp->enquire_link_resp(seq => $pdu->{seq}) if $pdu->{cmd} == Net::SMPP::CMD_enquire_link;
    show($pdu);
    next;
  }
  sysread STDIN, $input, 65536, length $input or exit;
  while ($input =~ s/(.*)\n//) {
    my $fields = decode_json($1);
    $fields->{$_} = pack 'H*', $fields->{$_} for grep { defined $fields->{$_} } @binary;
    $smpp->submit_sm(%$fields, async => 1);
  }
}
