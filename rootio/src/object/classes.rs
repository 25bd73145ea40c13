//! The classes that we write, as ROOT 6 lays them out.

/// The name, version, checksum and members of each. A member is a base class, or a type and a
/// name with an optional length in brackets and an optional default. `->` marks a pointer that is
/// never null.
pub type Class = (&'static str, i64, u32, &'static str);

/// Those that a file must describe.
#[rustfmt::skip]
pub(super) const DESCRIBED: &[Class] = &[
    ("TObject", 1, 2_417_737_773, "unsigned int fUniqueID; unsigned int fBits"),
    ("TNamed", 1, 3_753_331_260, "TObject; TString fName; TString fTitle"),
    ("TAttLine", 2, 2_483_504_457, "short fLineColor=602; short fLineStyle=1; short fLineWidth=1"),
    ("TAttFill", 2, 4_292_422_290, "short fFillColor; short fFillStyle=1001"),
    ("TAttMarker", 3, 689_802_220, "short fMarkerColor=1; short fMarkerStyle=1; float fMarkerSize=1"),
    ("TAtt3D", 1, 30_074, ""),
    ("TAttAxis", 4, 1_550_843_710,
        "int fNdivisions=510; short fAxisColor=1; short fLabelColor=1; short fLabelFont=42;
         float fLabelOffset=0.005; float fLabelSize=0.035; float fTickLength=0.03;
         float fTitleOffset=1; float fTitleSize=0.035; short fTitleColor=1; short fTitleFont=42"),
    ("TAxis", 10, 1_514_761_840,
        "TNamed; TAttAxis; int fNbins=1; double fXmin; double fXmax=1; TArrayD fXbins; int fFirst;
         int fLast; unsigned short fBits2; bool fTimeDisplay; TString fTimeFormat;
         THashList* fLabels; TList* fModLabs"),
    ("TH1", 8, 473_383_108,
        "TNamed; TAttLine; TAttFill; TAttMarker; int fNcells; TAxis fXaxis; TAxis fYaxis; TAxis fZaxis;
         short fBarOffset; short fBarWidth=1000; double fEntries; double fTsumw; double fTsumw2;
         double fTsumwx; double fTsumwx2; double fMaximum=-1111; double fMinimum=-1111;
         double fNormFactor; TArrayD fContour; TArrayD fSumw2; TString fOption; TList-> fFunctions;
         int fBufferSize; double* fBuffer[fBufferSize]; TH1::EBinErrorOpt fBinStatErrOpt;
         TH1::EStatOverflows fStatOverflows=2"),
    ("TH2", 5, 25_310_335, "TH1; double fScalefactor=1; double fTsumwy; double fTsumwy2; double fTsumwxy"),
    ("TH3", 6, 1_121_076_319,
        "TH1; TAtt3D; double fTsumwy; double fTsumwy2; double fTsumwxy; double fTsumwz;
         double fTsumwz2; double fTsumwxz; double fTsumwyz"),
    ("TH1D", 3, 4_189_148_831, "TH1; TArrayD"),
    ("TH2D", 4, 2_142_929_648, "TH2; TArrayD"),
    ("TH3D", 4, 1_689_911_174, "TH3; TArrayD"),
    ("TProfile", 7, 1_273_884_244,
        "TH1D; TArrayD fBinEntries; EErrorType fErrorMode; double fYmin; double fYmax;
         double fTsumwy; double fTsumwy2; TArrayD fBinSumw2"),
    ("TProfile2D", 8, 916_538_028,
        "TH2D; TArrayD fBinEntries; EErrorType fErrorMode; double fZmin; double fZmax;
         double fTsumwz; double fTsumwz2; TArrayD fBinSumw2"),
    ("TProfile3D", 8, 4_128_008_212,
        "TH3D; TArrayD fBinEntries; EErrorType fErrorMode; double fTmin; double fTmax;
         double fTsumwt; double fTsumwt2; TArrayD fBinSumw2"),
    ("ROOT::TIOFeatures", 1, 446_770_960, "unsigned char fIOBits"),
    ("TTree", 20, 1_919_213_695,
        "TNamed; TAttLine; TAttFill; TAttMarker; Long64_t fEntries; Long64_t fTotBytes;
         Long64_t fZipBytes; Long64_t fSavedBytes; Long64_t fFlushedBytes; double fWeight=1;
         int fTimerInterval; int fScanField=25; int fUpdate; int fDefaultEntryOffsetLen=1000;
         int fNClusterRange; Long64_t fMaxEntries=1e12; Long64_t fMaxEntryLoop=1e12;
         Long64_t fMaxVirtualSize; Long64_t fAutoSave=-3e8; Long64_t fAutoFlush=-3e7;
         Long64_t fEstimate=1e6; Long64_t* fClusterRangeEnd[fNClusterRange];
         Long64_t* fClusterSize[fNClusterRange]; ROOT::TIOFeatures fIOFeatures; TObjArray fBranches;
         TObjArray fLeaves; TList* fAliases; TArrayD fIndexValues; TArrayI fIndex;
         TVirtualIndex* fTreeIndex; TList* fFriends; TList* fUserInfo; TBranchRef* fBranchRef"),
    ("TBranch", 13, 278_366_892,
        "TNamed; TAttFill; int fCompress; int fBasketSize; int fEntryOffsetLen; int fWriteBasket;
         Long64_t fEntryNumber; ROOT::TIOFeatures fIOFeatures; int fOffset; int fMaxBaskets;
         int fSplitLevel; Long64_t fEntries; Long64_t fFirstEntry; Long64_t fTotBytes;
         Long64_t fZipBytes; TObjArray fBranches; TObjArray fLeaves; TObjArray fBaskets;
         int* fBasketBytes[fMaxBaskets]; Long64_t* fBasketEntry[fMaxBaskets];
         Long64_t* fBasketSeek[fMaxBaskets]; TString fFileName"),
    ("TLeaf", 2, 1_830_715_730,
        "TNamed; int fLen; int fLenType; int fOffset; bool fIsRange; bool fIsUnsigned; TLeaf* fLeafCount"),
    ("TLeafO", 1, 44_976_339, "TLeaf; bool fMinimum; bool fMaximum"),
    ("TLeafB", 1, 253_643_614, "TLeaf; char fMinimum; char fMaximum"),
    ("TLeafS", 1, 353_169_103, "TLeaf; short fMinimum; short fMaximum"),
    ("TLeafI", 1, 2_120_920_601, "TLeaf; int fMinimum; int fMaximum"),
    ("TLeafL", 1, 3_727_820_898, "TLeaf; Long64_t fMinimum; Long64_t fMaximum"),
    ("TLeafF", 1, 987_602_290, "TLeaf; float fMinimum; float fMaximum"),
    ("TLeafD", 1, 294_553_462, "TLeaf; double fMinimum; double fMaximum"),
    ("TLeafC", 1, 4_226_003_699, "TLeaf; int fMinimum; int fMaximum"),
];

/// Those that every reader knows: the array that histograms extend, their labels, and the descriptions themselves.
#[rustfmt::skip]
pub(super) const PRESUMED: &[Class] = &[
    ("TArrayD", 1, 1_899_622_196, ""),
    ("TObjString", 1, 2_626_570_240, "TObject; TString fString"),
    ("TStreamerInfo", 9, 0, "TNamed; unsigned int fCheckSum; int fClassVersion; TObjArray* fElements"),
    ("TStreamerElement", 4, 0,
        "TNamed; int fType; int fSize; int fArrayLength; int fArrayDim; int fMaxIndex[5]; TString fTypeName"),
    ("TStreamerBase", 3, 0, "TStreamerElement; int fBaseVersion"),
    ("TStreamerBasicType", 2, 0, "TStreamerElement"),
    ("TStreamerBasicPointer", 2, 0, "TStreamerElement; int fCountVersion; TString fCountName; TString fCountClass"),
    ("TStreamerString", 2, 0, "TStreamerElement"),
    ("TStreamerObject", 2, 0, "TStreamerElement"),
    ("TStreamerObjectAny", 2, 0, "TStreamerElement"),
    ("TStreamerObjectPointer", 2, 0, "TStreamerElement"),
    ("TStreamerObjectAnyPointer", 1, 0, "TStreamerElement"),
    ("TStreamerLoop", 2, 0, "TStreamerElement; int fCountVersion; TString fCountName; TString fCountClass"),
    ("TStreamerSTLstring", 2, 0, "TStreamerSTL"),
    ("TStreamerSTL", 3, 0, "TStreamerElement; int fSTLtype; int fCtype"),
];
