<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Mobile">
  <include path="bricklaying.xml"/>
  <include path="hand_calibration.xml"/>

  <BehaviorTree ID="Mobile">
    <Sequence name="build the storey">
      <SubTree ID="MakeReady" name="start up"/>
      <ForEach name="each block" item="{block}">
        <RecoveryNode name="lay it, or recover" number_of_retries="8">
          <SubTree ID="Build" _autoremap="true"/>
          <SubTree ID="Recover" _autoremap="true"/>
        </RecoveryNode>
      </ForEach>
      <RecoveryNode name="leave" number_of_retries="3">
        <Sequence><SiteExit station="{exit}"/><SubTree ID="GoTo" station="{exit}"/></Sequence>
        <Sequence>
          <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
          <AskOperator task="check_devices" message="Check the devices, then continue"/>
          <SubTree ID="ReadyArm"/>
        </Sequence>
      </RecoveryNode>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Build">
    <Fallback name="put it in place">
      <IsLaid block="{block}"/>
      <Sequence>
        <TrustCalibration/>
        <Fallback>
          <IsSetUp block="{block}" station="{station}" footing="{footing}" stand="{stand}"/>
          <SubTree ID="SetUp" _autoremap="true"/>
        </Fallback>
        <Fallback>
          <Sequence name="lintel">
            <IsByHand block="{block}"/>
            <SubTree ID="SetByHand" block="{block}" stand="{stand}" footing="{footing}"/>
          </Sequence>
          <Sequence name="block">
            <IsBlock block="{block}"/>
            <Fallback>
              <Inverter><NeedsLoading block="{block}"/></Inverter>
              <Sequence name="the next load">
                <Rise/>
                <AskOperator task="load_pallet" message="Bring the load that starts with {block}, then continue"/>
                <NoteLoaded block="{block}"/>
              </Sequence>
            </Fallback>
            <SubTree ID="KeepMortarFresh" spare="180"/>
            <Parallel name="only while propped" success_count="1">
              <WatchFooting footing="{footing}"/>
              <SubTree ID="FetchAndLay" block="{block}" stand="{stand}"/>
            </Parallel>
          </Sequence>
        </Fallback>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <!-- The operator sets a whole batch of lintels and pieces at one call. -->
  <BehaviorTree ID="SetByHand">
    <Sequence>
      <Fallback>
        <IsConfirmed block="{block}"/>
        <Sequence>
          <Rise/>
          <ListBatch block="{block}" items="{items}"/>
          <AskOperator task="set_lintel" message="Set {items}, stand clear, then continue"/>
        </Sequence>
      </Fallback>
      <Parallel name="only while propped" success_count="1">
        <WatchFooting footing="{footing}"/>
        <LookAtSet block="{block}" stand="{stand}"/>
      </Parallel>
    </Sequence>
  </BehaviorTree>

  <!-- Takes block. Gives station, footing and stand. -->
  <BehaviorTree ID="SetUp">
    <Sequence>
      <ChooseStation block="{block}" station="{station}"/>
      <Fallback>
        <Sequence><IsAt station="{station}"/><StowArm/></Sequence>
        <SubTree ID="GoTo" station="{station}"/>
      </Fallback>
      <PropAndLevel footing="{footing}"/>
      <Parallel name="only while propped" success_count="1">
        <WatchFooting footing="{footing}"/>
        <SubTree ID="Localise" block="{block}" station="{station}" footing="{footing}" stand="{stand}"/>
      </Parallel>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Localise">
    <Sequence>
      <CheckLift name="now and then, and after a doubt" footing="{footing}" every="3600"/>
      <TakeLevels footing="{footing}"/>
      <Fallback>
        <Sequence name="by the reflectors">
          <LocaliseFromReflectors footing="{footing}" fix="{fix}"/>
          <SubTree ID="RefineAndAccept" _autoremap="true"/>
        </Sequence>
        <Sequence name="by the first course">
          <FailedWith reason="too_few_reflectors;reflectors_disagree;fix_uncertain"/>
          <LocaliseFromCourse spots="4" footing="{footing}" fix="{fix}"/>
          <SubTree ID="RefineAndAccept" _autoremap="true"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="RefineAndAccept">
    <Sequence>
      <CheckStation fix="{fix}" station="{station}"/>
      <RefineFix spots="3" block="{block}" fix="{fix}"/>
      <AcceptFix block="{block}" station="{station}" fix="{fix}" stand="{stand}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="GoTo">
    <Sequence>
      <StowArm/>
      <Fallback>
        <Inverter><IsPalletInTheWay to="{station}"/></Inverter>
        <Sequence>
          <AskOperator task="remove_pallet" message="Take the pallet away, then continue"/>
          <NotePalletGone/>
        </Sequence>
      </Fallback>
      <RaiseOutriggers/>
      <RecoveryNode name="drive there" number_of_retries="5">
        <DriveRoute to="{station}"/>
        <Fallback>
          <FailedWith name="set out again from here" reason="wheel_slip"/>
          <Sequence name="go round">
            <FailedWith reason="route_blocked"/>
            <AvoidBlockage/>
          </Sequence>
          <Sequence name="no way round">
            <FailedWith reason="no_route"/>
            <AskOperator task="clear_route" message="Clear the platform's way, then continue"/>
            <ForgetBlockages/>
          </Sequence>
          <Sequence name="lost">
            <FailedWith reason="lost"/>
            <AskOperator task="check_reflectors" message="Uncover the reflectors, then continue"/>
          </Sequence>
        </Fallback>
      </RecoveryNode>
    </Sequence>
  </BehaviorTree>

  <!-- From CheckPlace on, the block is in the arm's coordinates, as the gantry's are. -->
  <BehaviorTree ID="FetchAndLay">
    <Sequence>
      <AimAtPlace block="{block}" stand="{stand}" aimed="{aimed}"/>
      <CheckPlace block="{aimed}"/>
      <Fallback>
        <IsLaid name="found laid" block="{block}"/>
        <Sequence>
          <CheckBed aimed="{aimed}" follow="0"/>
          <FeelNeighbours block="{block}" aimed="{aimed}" stand="{stand}" neighbours="{near}"/>
          <CheckMortar name="so that no picked block is wasted" spare="90"/>
          <SubTree ID="KnowTheBatch"/>
          <FindBlock block="{block}" stand="{stand}" size="{size}" top="{top}"/>
          <TouchBlock size="{size}" top="{top}"/>
          <SubTree ID="Pick" block="{aimed}" size="{size}" top="{top}" grip="{grip}"/>
          <RecoveryNode name="verify the grip" number_of_retries="2">
            <VerifyGrip grip="{grip}"/>
            <FailedWith name="scan again" reason="grip_unclear"/>
          </RecoveryNode>
          <FitBlock aimed="{aimed}" grip="{grip}" neighbours="{near}"/>
          <ButterBlock block="{aimed}" grip="{grip}"/>
          <LayBlock block="{aimed}" grip="{grip}"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <!-- A remedy that fails falls through to the next, and at last to the operator. -->
  <BehaviorTree ID="Recover">
    <Sequence>
      <SubTree ID="MakeReady" name="before the remedy"/>
      <Fallback>
        <Sequence name="the calibration no longer fits">
          <FailedWith reason="calibration_lost"/>
          <ForgetStand stand="{stand}"/>
          <SubTree ID="Recalibrate"/>
        </Sequence>
        <SubTree ID="RemedyPicking" block="{block}"/>
        <SubTree ID="RemedyStation" station="{station}" stand="{stand}"/>
        <SubTree ID="RemedyLaying" block="{block}"/>
      </Fallback>
      <SubTree ID="MakeReady" name="after the remedy"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="MakeReady">
    <RecoveryNode name="free the hand, with help if need be" number_of_retries="2">
      <Sequence>
        <SubTree ID="FreeTheHand"/>
        <Fallback>
          <Inverter><MayHaveFallen/></Inverter>
          <RecoveryNode name="look, or ask again" number_of_retries="2">
            <LookRoundForDropped/>
            <Sequence name="still there">
              <FailedWith reason="block_still_there"/>
              <AskOperator task="clear_dropped_block"
                           message="The dropped block is still there. Remove it, then continue"/>
            </Sequence>
          </RecoveryNode>
        </Fallback>
      </Sequence>
      <Sequence>
        <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
        <AskOperator task="check_devices" message="Check the devices, then continue"/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>

  <BehaviorTree ID="RemedyPicking">
    <Fallback>
      <FailedWith name="take the next block" reason="grip_off_centre;uneven_grip;block_misfits"/>
      <FailedWith name="ask for it again" reason="not_set"/>
      <Sequence name="nothing to lay it on, or a ranger that does not hear it">
        <FailedWith reason="bed_missing;place_unclear"/>
        <AskOperator task="set_lintel" message="Set anything that is missing under {block}, then continue"/>
        <AskOperator task="check_devices" message="Check the hand's sensors, then continue"/>
      </Sequence>
      <Sequence name="nothing to pick">
        <FailedWith reason="pallet_empty;block_missing"/>
        <AskOperator task="load_pallet" message="Stack the pallet from {block} on, then continue"/>
      </Sequence>
      <Sequence name="the pallet or a sensor is not as it should be">
        <FailedWith reason="pallet_disordered;block_not_found;block_askew;foreign_object"/>
        <AskOperator task="check_devices" message="Check the hand's sensors, then continue"/>
        <AskOperator task="load_pallet" message="Stack the pallet from {block} on, then continue"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="RemedyStation">
    <Sequence>
      <Fallback>
        <FailedWith name="drive up again" reason="off_station;not_propped"/>
        <Sequence name="something on the wall">
          <FailedWith reason="wall_cluttered"/>
          <AskOperator task="clear_place" message="Clear the top of the wall, then continue"/>
        </Sequence>
        <Sequence name="soft ground">
          <FailedWith reason="outrigger_sinks;cannot_level"/>
          <Fallback>
            <GiveUpStation station="{station}"/>
            <SubTree ID="CallToStation"/>
          </Fallback>
        </Sequence>
        <Sequence name="no fix here">
          <FailedWith reason="no_corner;fix_uncertain;masonry_not_seen;masonry_disagrees"/>
          <Fallback>
            <GiveUpStation station="{station}"/>
            <SubTree ID="CallToStation"/>
          </Fallback>
        </Sequence>
        <Sequence name="nowhere else to go">
          <FailedWith reason="no_station;lost;levels_disagree"/>
          <SubTree ID="CallToStation"/>
        </Sequence>
      </Fallback>
      <ForgetStand stand="{stand}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CallToStation">
    <Sequence>
      <AskOperator task="pad_outriggers" message="Put a pad under any foot that sinks, then continue"/>
      <AskOperator task="check_reflectors" message="Uncover the reflectors and put back any that moved"/>
      <AskOperator task="check_devices" message="Check the devices and sensors, then continue"/>
      <RestoreStations/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Recalibrate">
    <Sequence>
      <SiteBay station="{bay}"/>
      <Fallback>
        <IsAt station="{bay}"/>
        <SubTree ID="GoTo" station="{bay}"/>
      </Fallback>
      <SubTree ID="CalibrateInTheBay"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateInTheBay">
    <Sequence>
      <StowArm/>
      <RaiseOutriggers/>
      <BeginCalibration block="{reference}"/>
      <AskOperator task="set_out_bay"
                   message="Set out the bay round the platform, on clear ground, then continue"/>
      <PropAndLevel footing="{footing}"/>
      <Parallel name="only while propped" success_count="1">
        <WatchFooting footing="{footing}"/>
        <Sequence>
          <CalibrateArm footing="{footing}" placement="{placement}"/>
          <FindReference block="{reference}" placement="{placement}" top="{top}" slope="{slope}"/>
          <CalibrateRangers block="{reference}" top="{top}" size="{size}"/>
          <CalibrateJaws size="{size}" top="{top}" slope="{slope}"/>
          <CalibratePod size="{size}" top="{top}"/>
          <GripBlock size="{size}" top="{top}" grip="{grip}"/>
          <ShowBlock/>
          <CalibrateBedRanger grip="{grip}"/>
          <CalibrateProfiler size="{size}"/>
          <SubTree ID="CalibrateTheNozzle" grip="{grip}"/>
        </Sequence>
      </Parallel>
      <SubTree ID="CalibrateMortar"/>
      <RetryUntilSuccessful num_attempts="3">
        <Sequence>
          <Rise/>
          <AskOperator task="clear_bay" message="Take in the bay's posts and reflectors, then continue"/>
          <LeaveBay placement="{placement}"/>
        </Sequence>
      </RetryUntilSuccessful>
      <StowArm/>
    </Sequence>
  </BehaviorTree>
</root>
