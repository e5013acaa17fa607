<?xml version="1.0" encoding="UTF-8"?>
<!-- Calibrating a bricklayer's hand and pump, whatever its arm. -->
<root BTCPP_format="4">

  <!-- Takes block, the reference block, and top, roughly where it stands with both sides free. -->
  <BehaviorTree ID="CalibrateTheHand">
    <Sequence>
      <CalibrateRangers block="{block}" top="{top}" size="{size}"/>
      <CalibrateJaws size="{size}" top="{top}"/>
      <GripBlock size="{size}" top="{top}" grip="{grip}"/>
      <ShowBlock/>
      <CalibrateProfiler size="{size}"/>
      <SubTree ID="CalibrateTheNozzle" grip="{grip}"/>
    </Sequence>
  </BehaviorTree>

  <!-- Takes grip, of the reference block, which it then puts down. -->
  <BehaviorTree ID="CalibrateTheNozzle">
    <Sequence>
      <ShowNozzle grip="{grip}"/>
      <AskNumber task="measure_nozzle_gap" low="5" high="45" value="{gap}"
                 message="How many mm is the nozzle's tip above the block?"/>
      <AskNumber task="measure_nozzle_end" low="20" high="60" value="{end}"
                 message="How many mm is the middle of the tip from the block's nearer end?"/>
      <AskNumber task="measure_nozzle_side" low="10" high="250" value="{side}"
                 message="How many mm is it from the block's side, on the side of the pod?"/>
      <CalibrateNozzle grip="{grip}" gap="{gap}" end="{end}" side="{side}"/>
      <Rise/>
      <DiscardBlock/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateMortar">
    <Sequence>
      <AskOperator task="refill_hopper"
                   message="Fill the hopper with fresh mortar, empty the bucket, then continue"/>
      <MeasureFlow litres="2"/>
      <AskNumber task="weigh_bucket" low="1" high="10" value="{kg}"
                 message="How many kg of mortar are in the bucket? Empty it, and hang it back"/>
      <CalibratePump kg="{kg}"/>
    </Sequence>
  </BehaviorTree>
</root>
